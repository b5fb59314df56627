//! What a recording has bound and set so far, as plain data.

use std::ops::Range;

use ash::vk;

use crate::pipeline::{FrozenSet, MAX_SETS, PipelineInner, PipelineLayout};
use crate::tracking::{EntryId, Fetch, Held, INDEX_BINDING, Identity, Offsets, RestTest, Stamp};

#[derive(Clone, Copy, Default)]
pub(in crate::command) struct BoundSet {
    /// The class of the layout that it was bound with; 0 if nothing is bound.
    pub class: u64,
    pub set: Option<FrozenSet>,
    pub offsets: Offsets,
    /// The fingerprint of the needs for which its reads were last noted as steps, and the time of that.
    pub last_read: (u64, u32),
}

#[derive(Default)]
pub(in crate::command) struct BindPoint {
    pub pipeline: Option<Held<PipelineInner>>,
    pub sets: [BoundSet; MAX_SETS],
    /// No set is bound from this index on.
    pub set_count: usize,
}

impl BindPoint {
    #[inline]
    fn reset(&mut self) {
        self.pipeline = None;
        self.sets[..std::mem::take(&mut self.set_count)].iter_mut().for_each(|set| *set = BoundSet::default());
    }
}

/// A vertex or an index buffer.
#[derive(Clone, Copy, Default)]
pub(in crate::command) struct BoundBuffer {
    pub buffer: Option<Held<Identity>>,
    pub start: u64,
    pub size: u64,
}

impl BoundBuffer {
    #[inline]
    pub fn slice(&self) -> Range<u64> {
        self.start..self.start + self.size
    }
}

/// The vertex bindings, and then the index buffer.
pub(in crate::command) struct BoundBuffers {
    places: [BoundBuffer; INDEX_BINDING + 1],
    /// A bit for each place that has a buffer.
    filled: u64,
}

impl Default for BoundBuffers {
    fn default() -> Self {
        Self { places: [BoundBuffer::default(); _], filled: 0 }
    }
}

impl BoundBuffers {
    #[inline(always)]
    pub fn vertices(&self, binding: usize) -> &BoundBuffer {
        &self.places[binding % INDEX_BINDING]
    }

    #[inline(always)]
    pub fn indices(&self) -> &BoundBuffer {
        &self.places[INDEX_BINDING]
    }

    #[inline]
    pub fn get(&self, place: usize) -> &BoundBuffer {
        &self.places[place]
    }

    #[inline(always)]
    pub fn set(&mut self, place: usize, buffer: BoundBuffer) {
        self.places[place] = buffer;
        self.filled |= 1 << place;
    }

    #[inline(always)]
    pub fn move_slice(&mut self, place: usize, start: u64, size: u64) {
        self.places[place].start = start;
        self.places[place].size = size;
    }

    #[inline]
    fn reset(&mut self) {
        while self.filled != 0 {
            self.places[self.filled.trailing_zeros() as usize] = BoundBuffer::default();
            self.filled &= self.filled - 1;
        }
    }
}

/// A bound buffer that does not rest, so that each draw takes a step for it.
pub(in crate::command) struct AwakeBuffer {
    pub place: usize,
    /// `None` for the index buffer.
    pub fetch: Option<Fetch>,
    pub entry: EntryId,
    /// The number of the step for the last read through this binding, or 0.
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
        Self { layout: layout.address(), stages_and_offset, size }
    }
}

/// How much the next draw has to do.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::command) enum Readiness {
    /// Everything.
    #[default]
    Unchecked,
    /// Only what depends on its arguments if it draws mesh tasks, and else everything.
    PlainMesh,
    /// Only what depends on its arguments, and the steps for the buffers that are awake.
    Checked,
    /// Only what depends on its arguments.
    Plain,
}

/// What lets a command change one binding without a new check of the others. It means nothing while those are unchecked.
pub(in crate::command) struct Shortcuts {
    /// A buffer that passes is the device's, and needs no steps.
    pub buffer_test: RestTest,
    pub least_vertex_bytes: u64,
    pub vertex_alignment_mask: u64,
    /// Those of the pipeline, and those of them that are per instance.
    pub fetches: Held<[Fetch]>,
    pub instance_fetches: Held<[Fetch]>,
    /// The address of the pipeline's layout.
    pub layout: usize,
    /// For each set of that layout, the stamp of a set that the pipeline can read as it rests.
    pub stamps: Vec<Stamp>,
    /// The render area, if the draws take one dynamic scissor.
    pub scissor_area: Option<vk::Rect2D>,
}

impl Default for Shortcuts {
    fn default() -> Self {
        Self {
            buffer_test: RestTest::NEVER,
            least_vertex_bytes: 0,
            vertex_alignment_mask: 0,
            fetches: Held::of_static(&[]),
            instance_fetches: Held::of_static(&[]),
            layout: 0,
            stamps: Vec::new(),
            scissor_area: None,
        }
    }
}

/// Its pointers are into objects that the journal holds, so it is reset whenever that is.
#[derive(Default)]
pub(in crate::command) struct Bound {
    pub readiness: Readiness,
    pub shortcuts: Shortcuts,
    pub graphics: BindPoint,
    pub compute: BindPoint,
    #[cfg(feature = "ray-tracing")]
    pub rays: BindPoint,
    pub buffers: BoundBuffers,
    pub awake_buffers: Vec<AwakeBuffer>,
    /// The size of an index is 1 shifted by this.
    pub index_shift: u8,
    pub index_count: u64,
    pub last_push: Push,
    pub push_class: u64,
    pub push_words: u64,
    /// The dynamic states that hold a value, and the marks that lead to longer checks.
    pub dynamic: u64,
    /// Sent to the driver by the next draw, which knows the render area.
    pub viewports: Vec<vk::Viewport>,
    pub scissors: Vec<vk::Rect2D>,
    /// The render area, if the driver has that as its only viewport and scissor. Another pass of it needs no new ones.
    pub sent_area: Option<vk::Rect2D>,
    pub topology: vk::PrimitiveTopology,
    pub restarts: bool,
    pub writes_depth: bool,
    pub writes_stencil: bool,
}

impl Bound {
    #[inline]
    pub fn point(&mut self, bind_point: vk::PipelineBindPoint) -> Option<&mut BindPoint> {
        match bind_point {
            vk::PipelineBindPoint::GRAPHICS => Some(&mut self.graphics),
            vk::PipelineBindPoint::COMPUTE => Some(&mut self.compute),
            #[cfg(feature = "ray-tracing")]
            vk::PipelineBindPoint::RAY_TRACING_KHR => Some(&mut self.rays),
            _ => None,
        }
    }

    /// That of a pipeline that does not draw.
    #[inline(always)]
    pub fn point_outside_pass(&self, pipeline: &PipelineInner) -> &BindPoint {
        match pipeline.bind_point {
            #[cfg(feature = "ray-tracing")]
            vk::PipelineBindPoint::RAY_TRACING_KHR => &self.rays,
            _ => &self.compute,
        }
    }

    #[inline(always)]
    pub fn point_outside_pass_mut(&mut self, pipeline: &PipelineInner) -> &mut BindPoint {
        match pipeline.bind_point {
            #[cfg(feature = "ray-tracing")]
            vk::PipelineBindPoint::RAY_TRACING_KHR => &mut self.rays,
            _ => &mut self.compute,
        }
    }

    /// Has the next draw check everything.
    #[inline(always)]
    pub fn note_change(&mut self) {
        self.readiness = Readiness::Unchecked;
    }

    /// Forgets everything. The values of dynamic states mean nothing while `dynamic` lacks their bits.
    #[inline]
    pub fn reset(&mut self) {
        self.note_change();
        self.graphics.reset();
        self.compute.reset();
        #[cfg(feature = "ray-tracing")]
        self.rays.reset();
        self.buffers.reset();
        self.index_count = 0;
        self.last_push = Push::default();
        self.push_class = 0;
        self.push_words = 0;
        self.dynamic = 0;
        self.viewports.clear();
        self.scissors.clear();
        self.writes_stencil = false;
    }
}
