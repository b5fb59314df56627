//! What a side implements. A process serves one job, so it is asked for one kind of work, once.

use std::slice::Chunks;

use anyhow::{Result, bail};

use crate::Picture;
use crate::frame::{Loop, Output, Push};
use crate::meshes::Meshes;
use crate::scene::Scene;
use crate::textures::Textures;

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

    /// Creates the objects of [`crate::meshes`].
    fn meshes<'a>(&'a self, meshes: &'a Meshes) -> Result<Box<dyn Submitter + 'a>>;

    /// As [`Self::meshes`], for textured meshes whose sets are written again.
    fn set_writer<'a>(&'a self, _meshes: &'a Meshes) -> Result<Box<dyn SetWriter + 'a>> {
        bail!("this side takes no part in the descriptor workload")
    }

    /// Creates textures for a recording of image barriers, one to a command.
    ///
    /// Each layer of each texture goes from sampled by fragments to written by transfers. Then each texture goes back
    /// as a whole. The picture is all their texels, which must have survived.
    fn barriers(&self, _textures: Textures) -> Result<Box<dyn Submitter + '_>> {
        bail!("this side takes no part in the barrier workload")
    }

    /// Creates the objects of [`crate::passes`].
    fn passes(&self) -> Result<Box<dyn Submitter + '_>> {
        bail!("this side takes no part in the workload of ten passes")
    }

    /// Prepares a recording with no commands.
    fn empty(&self) -> Result<Box<dyn Submitter + '_>> {
        bail!("this side takes no part in the empty workload")
    }
}

/// A command buffer, with a pool and a fence of its own, that does the same work again and again.
pub trait Submitter {
    /// Records the work for one submission, from begin to end, in place of the last recording.
    fn record(&mut self) -> Result<()>;

    /// Submits the recording and waits for its fence.
    fn submit_and_wait(&mut self) -> Result<()>;

    /// Reads back what the last submission left, if the work has a picture. Not timed, and asked for last.
    fn picture(&mut self) -> Result<Option<Picture>>;
}

/// Textured meshes whose sets can be written between submissions.
pub trait SetWriter: Submitter {
    /// Writes all of each set, one set at a time. Descriptor `n` gets the mesh's texture `(n + rotation) % 3`.
    ///
    /// With a table, it makes [`crate::bindless::Table::writes`], one to a call.
    fn write_sets(&mut self, rotation: usize) -> Result<()>;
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
