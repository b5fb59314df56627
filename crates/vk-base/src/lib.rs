//! A safe RAII layer over [`ash`] and GLFW that mirrors the Vulkan wrapper of the EasyVulkan tutorial, "the book".
//!
//! The book's render loop, line for line:
//!
//! ```no_run
//! # use vk_base::*;
//! # fn draw(_: &mut Recording, _: &SwapchainImage) {}
//! # fn main() -> Result<()> {
//! let mut window = Window::open("triangle", [1280, 720])?;
//! let base = GraphicsBase::base()?;
//! let fence = Fence::new()?;
//! let (available, rendered) = (Semaphore::new()?, Semaphore::new()?);
//! let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
//!
//! while window.next_frame() {
//!     let Some(image) = base.swap_image(&available)? else { continue };
//!     let mut recording = commands.begin()?;
//!     draw(&mut recording, &image);
//!     recording.end()?;
//!     base.submit_command_buffer_graphics(&commands, Some(&available), Some(&rendered), Some(&fence))?;
//!     base.present_image(Some(&rendered))?;
//!     fence.wait_and_reset()?;
//! }
//! # Ok(()) }
//! ```
//!
//! A call that breaks a rule of Vulkan returns an [`Error`] before the driver sees it. Objects can be dropped in any
//! order, on any thread and while the GPU uses them. Barriers are yours to write. Where one is wrong or missing, the
//! library adds it and logs what to write instead: see [`Barrier`]. What a shader does is left to you.
//!
//! The re-exported `ash`, `glfw`, `bytemuck` and `raw_window_handle` are part of the API. Use them from here, so that
//! the versions agree.
//!
//! | Feature | Adds |
//! |---|---|
//! | `glfw` (default) | `Window`. Without it, nothing needs CMake or a window system. |
//! | `png` | `Screenshot::save_png` |
//! | `raw-window-handle` | `GraphicsBaseBuilder::start_with_window`, for winit or SDL |
//! | `ray-tracing` | Acceleration structures, ray queries and ray-tracing pipelines |
//! | `glsl` | A [`Spirv`] from GLSL that `vk-glsl` compiles at run time |

// Each floor imports only from those listed after it.
mod frames;
#[cfg(feature = "glfw")]
mod window;

mod base;

mod present;

mod command;

mod pipeline;

mod resource;
mod sync;

mod device;

mod tracking;

mod error;
mod sorted;

pub use ash::{self, vk};
pub use base::{BaseGuard, CallbackId, GraphicsBase, GraphicsBaseBuilder, PendingScreenshot, WindowSurface};
pub use bytemuck;
pub use command::{
    Barrier, Clear, CommandBuffer, CommandPool, CommandUsage, HandOver, Pass, PassBegin, Recording, Rendering,
    RenderingAttachment, ResourceUse, Submit, TransferImage, scope,
};
pub use device::{API_VERSION_1_4, DeviceChoice, DeviceInfo, Feature, FormatInfo, HeapUsage, Object, Validation};
pub use error::{Error, ErrorKind, Result};
pub use frames::{Frame, FramesInFlight};
#[cfg(feature = "glfw")]
pub use glfw;
#[cfg(fuzzing)]
pub use pipeline::fuzzing;
pub use pipeline::{
    Attachment, Binding, Blend, ComputePipelineBuilder, Dependency, Descriptor, DescriptorPool, DescriptorSet,
    DescriptorSetLayout, DescriptorWrite, Framebuffer, GraphicsPipelineBuilder, PassTarget, Pipeline, PipelineCache,
    PipelineLayout, RenderPass, RenderPassBuilder, ShaderModule, ShaderStage, SpecializationValue, Spirv, Subpass,
    VertexInput,
};
pub use pipeline::{DescriptorPoolBuilder, DescriptorSlot, PipelineLayoutBuilder};
pub use present::{PerFormat, PerImage, PerSwapchain, Screenshot, Swapchain, SwapchainFramebuffers, SwapchainImage};
#[cfg(feature = "raw-window-handle")]
pub use raw_window_handle;
pub use resource::{
    Buffer, BufferBuilder, BufferSlice, BufferView, Image, ImageBuilder, ImageView, ImageViewBuilder, MemoryLocation,
    QueryKind, QueryPool, Sampler, SamplerBuilder,
};
pub use sync::{Access, Event, Fence, FenceStatus, FenceWait, Semaphore, TimelineSemaphore};
#[cfg(feature = "glsl")]
pub use vk_glsl as glsl;
#[cfg(feature = "glfw")]
pub use window::{CursorShape, KeyPress, MonitorInfo, Window, WindowBuilder};
#[cfg(feature = "ray-tracing")]
pub use {
    command::StructureBuild,
    pipeline::{RayTracingPipelineBuilder, ShaderBindingTable, ShaderBindingTableBuilder},
    resource::{AccelerationStructure, Geometry, GeometryInstance},
};

// Losing `Send` or `Sync` would break programs, so it must fail to compile here first.
const _: () = {
    const fn shared<T: Send + Sync>() {}
    shared::<(GraphicsBase, Error, Fence, Semaphore, TimelineSemaphore, Event, CommandPool, CommandBuffer)>();
    shared::<(Buffer, BufferView, Image, ImageView, Sampler, QueryPool, Swapchain, SwapchainImage, Screenshot)>();
    shared::<WindowSurface>();
    shared::<(ShaderModule, DescriptorSetLayout, DescriptorPool, DescriptorSet, PipelineLayout, PipelineCache)>();
    shared::<(DescriptorSlot, HandOver, PipelineLayoutBuilder)>();
    #[cfg(feature = "ray-tracing")]
    shared::<(AccelerationStructure, ShaderBindingTable, RayTracingPipelineBuilder)>();
    shared::<(RenderPass, Framebuffer, Pipeline, GraphicsPipelineBuilder, GraphicsBaseBuilder, FramesInFlight)>();
};
