//! What a recording has bound and set so far, as plain data.

use ash::vk;
use smallvec::SmallVec;

use crate::pipeline::{MAX_SETS, MAX_VERTEX_BINDINGS, PipelineInner, PipelineLayout, SetContents};
use crate::tracking::{EntryId, Held};

#[derive(Clone, Copy, Default)]
pub(in crate::command) struct BoundSet {
    /// The class of the layout that it was bound with; 0 if nothing is bound.
    pub class: u64,
    pub contents: Option<Held<SetContents>>,
    pub entry: EntryId,
}

#[derive(Default)]
pub(in crate::command) struct BindPoint {
    pub pipeline: Option<Held<PipelineInner>>,
    pub sets: [BoundSet; MAX_SETS],
    /// No set is bound from this index on.
    pub set_count: usize,
    /// By set. Only those of a set with dynamic descriptors mean anything.
    pub dynamic_offsets: [SmallVec<[u32; 4]>; MAX_SETS],
}

impl BindPoint {
    #[inline]
    fn reset(&mut self) {
        self.pipeline = None;
        self.sets[..std::mem::take(&mut self.set_count)].fill(BoundSet::default());
    }
}

/// A vertex or an index buffer.
#[derive(Clone, Copy, Default)]
pub(in crate::command) struct BoundBuffer {
    pub offset: u64,
    /// 0 if none is bound.
    pub size: u64,
    pub entry: EntryId,
    /// The journal's step for the last read through this binding, or 0.
    pub last_read: u32,
}

/// The arguments of a push that passed its checks.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::command) struct Push {
    layout: usize,
    stages_and_offset: u64,
    size: usize,
}

impl Push {
    #[inline]
    pub fn new(layout: &PipelineLayout, stages: vk::ShaderStageFlags, offset: u32, size: usize) -> Self {
        let stages_and_offset = u64::from(offset) << 32 | u64::from(stages.as_raw());
        Self { layout: std::ptr::from_ref(&*layout.0).addr(), stages_and_offset, size }
    }
}

/// Its pointers are into objects that the journal holds, so it is reset whenever that is.
#[derive(Default)]
pub(in crate::command) struct Bound {
    /// Whether the checks that do not depend on a draw's arguments have passed since the last change.
    pub can_draw: bool,
    /// Whether the next draw has more to do once its steps are noted: to begin the pass, or to close a write.
    pub has_more_after_steps: bool,
    pub graphics: BindPoint,
    pub compute: BindPoint,
    pub vertex_buffers: [BoundBuffer; MAX_VERTEX_BINDINGS],
    /// A bit for each of those that may be bound.
    pub vertex_bindings: u32,
    pub has_odd_vertex_offset: bool,
    pub index_buffer: BoundBuffer,
    /// The size of an index is 1 shifted by this.
    pub index_shift: u32,
    pub last_push: Push,
    pub push_class: u64,
    pub push_words: u64,
    /// The dynamic states that hold a value.
    pub dynamic: u64,
    /// Sent to the driver by the next draw, which knows the render area.
    pub viewports: SmallVec<[vk::Viewport; 1]>,
    pub scissors: SmallVec<[vk::Rect2D; 1]>,
    pub topology: vk::PrimitiveTopology,
    pub restarts: bool,
    pub writes_depth: bool,
    pub writes_stencil: bool,
}

impl Bound {
    /// Forgets everything. The values of dynamic states mean nothing while `dynamic` lacks their bits.
    #[inline]
    pub fn reset(&mut self) {
        self.can_draw = false;
        self.graphics.reset();
        self.compute.reset();
        let bindings = u32::BITS - std::mem::take(&mut self.vertex_bindings).leading_zeros();
        self.vertex_buffers[..bindings as usize].fill(BoundBuffer::default());
        self.has_odd_vertex_offset = false;
        self.index_buffer = BoundBuffer::default();
        self.last_push = Push::default();
        self.push_class = 0;
        self.push_words = 0;
        self.dynamic = 0;
        self.viewports.clear();
        self.scissors.clear();
        self.writes_stencil = false;
    }
}
