//! What the chapters share: the loop, things to look at, and steps that an earlier chapter has already shown.

mod app;
mod light_buffer;
pub mod paint;
mod screen;
mod shapes;
pub mod solids;
mod texture_sets;

pub use app::{App, FRAMES_IN_FLIGHT, Moment, each_frame};
pub use light_buffer::LightBuffer;
pub use screen::{Screen, backdrop, for_screen, halves, square_viewport};
pub use shapes::Rectangle;
pub use texture_sets::TextureSets;

/// The module of a shader in `shaders/chapters`.
macro_rules! shader {
    ($name:literal) => {
        vk_base::ShaderModule::new(&vk_base::include_spirv!(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../shaders/chapters/",
            $name,
            ".spv"
        )))
    };
}
pub(crate) use shader;
