//! What a side implements. A process serves one job, so it is asked for one kind of work, once.

use std::slice::Chunks;

use anyhow::{Result, bail};

use crate::Picture;
use crate::frame::{Loop, Output, Push};
use crate::scene::Scene;

/// A library under measurement, with its device. It outlives all that it hands out.
///
/// A side that needs something to outlive its frames, such as a window, holds it here.
pub trait Side: Sized {
    /// Starts the library on the first device, with `robustBufferAccess` and without layers.
    fn open(output: Output) -> Result<Self>;

    /// Creates the scene's objects once, and `count` recorders that share them and the target.
    fn recorders<'a>(&'a self, scene: &'a Scene, count: usize) -> Result<Vec<Box<dyn Recorder + 'a>>>;

    /// Prepares a render loop for the output that the side was opened with.
    fn frames(&mut self, kind: Loop) -> Result<Box<dyn Frames + '_>>;

    /// Prepares to create and fill buffers.
    fn buffers(&self) -> Result<Box<dyn Buffers + '_>> {
        bail!("this side takes no part in the buffer workloads")
    }
}

/// A command buffer, with a pool of its own, for the work of [`crate::scene`].
pub trait Recorder: Send {
    /// Records the whole scene for one submission, from begin to end.
    fn record(&mut self) -> Result<()>;

    /// Throws the recording away, and releases all that it kept alive.
    fn reset(&mut self) -> Result<()>;

    /// Submits the recording and reads the target back. Not timed.
    fn picture(&mut self) -> Result<Picture>;
}

/// A render loop for the work of [`crate::frame`].
pub trait Frames {
    /// Runs the loop's body once.
    ///
    /// `prepare` is the frame's CPU work. Call it once, when the frame's set is free to be reused.
    fn frame(&mut self, prepare: &mut dyn FnMut() -> Push) -> Result<()>;

    /// Waits until every frame has been drawn.
    fn finish(&mut self) -> Result<()>;

    /// Reads the last frame back. Headless only: the runner sees a window through the X server.
    fn picture(&mut self) -> Result<Picture>;
}

/// A list of device-local vertex buffers, which can also be copied from and to.
pub trait Buffers {
    /// Adds `count` buffers of `bytes` each, with memory but without contents.
    fn create(&mut self, count: usize, bytes: usize) -> Result<()>;

    /// Adds a buffer per chunk, fills them through staging memory, and waits for the copies.
    fn upload(&mut self, contents: Chunks<'_, u8>) -> Result<()>;

    /// Returns the contents of all the buffers, joined in order. Not timed.
    fn read_back(&mut self) -> Result<Vec<u8>>;

    /// Destroys all the buffers. Staging memory may stay.
    fn release(&mut self) -> Result<()>;
}
