//! An [`egui`] back end in safe Rust, on the public API of [`vk_base`].
//!
//! ```no_run
//! # use vk_base::*;
//! use vk_egui::{Gui, egui};
//!
//! # fn draw_scene(_: &mut Recording, _: &SwapchainImage) -> Result<()> { Ok(()) }
//! # #[cfg(not(feature = "glfw"))] fn main() {}
//! # #[cfg(feature = "glfw")]
//! # fn main() -> Result<()> {
//! let mut window = Window::open("hello", [1280, 720])?;
//! let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
//! let (mut gui, mut speed) = (Gui::new(), 1.0);
//! while window.next_frame() {
//!     gui.run(&mut window, |ui| {
//!         egui::Window::new("Controls").show(ui, |ui| ui.add(egui::Slider::new(&mut speed, 0.0..=4.0)));
//!     });
//!     frames.draw(|recording, image, _| {
//!         draw_scene(recording, image)?;
//!         gui.draw(recording, image)
//!     })?;
//! }
//! # Ok(()) }
//! ```
//!
//! The re-exported `egui` is part of the API. Use it from here, so that the versions agree.
//!
//! | Feature | Adds |
//! |---|---|
//! | `glfw` (default) | `Gui::run`, which takes its input from a `Window` |

#![forbid(unsafe_code)]

mod geometry;
mod gui;
mod overlay;
mod pipeline;
mod textures;
#[cfg(feature = "glfw")]
mod window;

pub use egui;
pub use gui::Gui;
pub use pipeline::{Encoding, GuiPipeline};
pub use textures::UserTexture;

// Losing `Send` or `Sync` would break programs, so it must fail to compile here first.
const _: () = {
    const fn shared<T: Send + Sync>() {}
    shared::<(Gui, GuiPipeline, UserTexture)>();
};
