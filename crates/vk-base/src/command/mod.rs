//! Command pools and buffers, recording and submission.

mod barrier;
mod batch;
mod bind;
mod bound;
mod buffer;
mod buffer_copy;
mod clear;
mod contents;
mod dispatch;
mod draw;
mod draw_check;
mod dynamic_state;
mod image_copy;
mod pool;
mod query;
mod recorder;
mod recording;
mod region;
mod render_pass;
mod rendering;
pub mod scope;
mod secondary;
mod submit;

pub use barrier::Barrier;
pub(crate) use batch::submit;
pub use buffer::CommandBuffer;
pub(crate) use buffer::record_once;
pub use clear::Clear;
pub use contents::CommandUsage;
pub use pool::CommandPool;
pub use recording::{Pass, Recording};
pub use region::TransferImage;
pub use render_pass::PassBegin;
pub use rendering::{Rendering, RenderingAttachment};
pub use submit::Submit;
