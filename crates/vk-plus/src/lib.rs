//! The EasyVulkan conveniences in safe Rust, on the public API of [`vk_base`].
//!
//! ```no_run
//! use vk_plus::{IndexBuffer, Texture, Uploader, VertexBuffer};
//!
//! # fn main() -> vk_base::Result<()> {
//! let mut uploader = Uploader::new()?;
//! let corners = VertexBuffer::new(&mut uploader, &[[0.0_f32, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]])?;
//! let indices = IndexBuffer::new(&mut uploader, &[0_u16, 1, 2, 2, 1, 3])?;
//! # #[cfg(feature = "image-files")]
//! let bricks = Texture::builder().open(&mut uploader, "bricks.png")?;
//! uploader.submit()?; // One submit and no wait. Whatever is submitted later sees all three.
//! # Ok(()) }
//! ```
//!
//! | Feature | Adds |
//! |---|---|
//! | `image-files` (default) | Decoding PNG, JPEG and Radiance HDR |
//! | `tga`, `bmp`, `webp`, `exr` | Decoding TGA, BMP, WebP and OpenEXR |
//! | `ktx2`, `dds` | Textures from KTX2 and DDS files, with their levels, layers, faces and compressed formats |
//! | `glsl` | `compile_shader` and `WatchedShaders`: GLSL at run time, with reloading |

#![forbid(unsafe_code)]

mod attachment;
mod buffers;
pub mod formats;
#[cfg(feature = "glsl")]
mod glsl;
pub mod image_file;
mod image_ops;
mod one_off;
mod queries;
mod read_back;
pub mod render_passes;
mod texels;
mod texture;
mod upload;

pub use attachment::{ColorAttachment, DepthStencilAttachment};
pub use buffers::{DeviceLocalBuffer, Index, IndexBuffer, StorageBuffer, UniformBuffer, VertexBuffer};
#[cfg(feature = "glsl")]
pub use glsl::{WatchedShaders, compile_shader};
pub use image_ops::{cmd_blit_whole_image, cmd_generate_mipmaps};
pub use one_off::{execute_compute, execute_graphics};
pub use queries::{OcclusionQueries, PipelineStatisticQuery, PipelineStatistics, TimestampQueries};
pub use read_back::{read_buffer, read_image, read_image_aspect};
pub use texture::{Texture, TextureBuilder};
pub use upload::{PendingUpload, Uploader};

// Losing `Send` or `Sync` would break programs, so it must fail to compile here first.
const _: () = {
    const fn shared<T: Send + Sync>() {}
    shared::<(Uploader, DeviceLocalBuffer<u8>, UniformBuffer<u8>, ColorAttachment, Texture, TextureBuilder)>();
    shared::<(OcclusionQueries, PipelineStatisticQuery, TimestampQueries, image_file::Pixels, image_file::Error)>();
    shared::<PendingUpload>();
    #[cfg(feature = "glsl")]
    shared::<WatchedShaders<1>>();
};
