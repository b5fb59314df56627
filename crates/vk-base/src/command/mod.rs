//! Command pools and buffers, recording and submission.
//!
//! | Folder | Holds |
//! |---|---|
//! | `commands` | The methods of [`Recording`], one file for each family of `vkCmd*` calls |
//! | `recorder` | The state that those commands share |
//! | `submit` | The way from a [`Submit`] to `vkQueueSubmit` |
//! | `slips` | What is done about a wrong barrier: the verdict, the words and the mend |

mod buffer;
mod commands;
mod pool;
mod recorder;
mod recording;
pub mod scope;
mod slips;
mod submit;

pub use buffer::CommandBuffer;
pub(crate) use buffer::record_once;
#[cfg(feature = "ray-tracing")]
pub use commands::StructureBuild;
pub use commands::{Barrier, Clear, PassBegin, Rendering, RenderingAttachment, ResourceUse, TransferImage};
pub use pool::CommandPool;
pub use recorder::CommandUsage;
pub use recording::{Pass, Recording};
pub use submit::{HandOver, Submit};
pub(crate) use submit::{Parts, submit, submit_parts};
