//! What one command does to one range of a buffer or an image.

use std::ops::{BitOr, Range};
use std::panic::Location;

use ash::vk::{self, ImageLayout as Layout};

use super::{Accesses, Scope};

/// The kind of command, for messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Command {
    #[default]
    Barrier,
    Transition,
    Copy,
    Blit,
    Resolve,
    Clear,
    Fill,
    Update,
    Draw,
    Dispatch,
    #[cfg(feature = "ray-tracing")]
    TraceRays,
    #[cfg(feature = "ray-tracing")]
    Build,
    #[cfg(feature = "ray-tracing")]
    SizeQuery,
    RenderPass,
    Rendering,
    Declared,
    Condition,
    /// The presentation engine's hold on a swapchain image, which ends at the wait for its semaphore.
    Acquire,
}

impl Command {
    /// Whether it runs shaders, and so can have uses declared for it.
    #[inline(always)]
    pub fn runs_shaders(self) -> bool {
        match self {
            Self::Draw | Self::Dispatch => true,
            #[cfg(feature = "ray-tracing")]
            Self::TraceRays => true,
            _ => false,
        }
    }

    /// The part of the transfer stage that runs it.
    #[inline]
    pub fn transfer_stage(self) -> Accesses {
        use vk::PipelineStageFlags2 as Stage;
        match self {
            Self::Blit => const { Accesses::of_stages2(Stage::BLIT) },
            Self::Resolve => const { Accesses::of_stages2(Stage::RESOLVE) },
            Self::Clear | Self::Fill | Self::Update => const { Accesses::of_stages2(Stage::CLEAR) },
            _ => const { Accesses::of_stages2(Stage::COPY) },
        }
    }
}

/// Colour, depth and stencil, as in `VkImageAspectFlags`. A buffer has the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Aspects(u8);

impl Default for Aspects {
    fn default() -> Self {
        Self::COLOR
    }
}

impl Aspects {
    pub const NONE: Self = Self(0);
    pub const COLOR: Self = Self(1);

    #[inline]
    pub fn new(aspects: vk::ImageAspectFlags) -> Self {
        Self(aspects.as_raw() as u8)
    }

    #[inline]
    pub fn raw(self) -> vk::ImageAspectFlags {
        vk::ImageAspectFlags::from_raw(self.0.into())
    }

    #[inline]
    pub fn intersects(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    pub fn with(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A box of texels. An end of `u16::MAX` is the edge of the mip level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Region {
    start: [u16; 3],
    end: [u16; 3],
}

impl Region {
    pub const WHOLE: Self = Self { start: [0; 3], end: [u16::MAX; 3] };

    /// Texels past 65,534 are not told apart, which can only make two regions meet.
    #[inline]
    pub fn new(start: [u32; 3], end: [u32; 3], extent: [u32; 3]) -> Self {
        let narrow = |length: u32| length.min(u16::MAX.into()) as u16;
        Self {
            start: start.map(|start| narrow(start).min(u16::MAX - 1)),
            end: std::array::from_fn(|axis| if end[axis] >= extent[axis] { u16::MAX } else { narrow(end[axis]) }),
        }
    }

    #[inline]
    pub fn overlaps(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.start[axis] < other.end[axis] && other.start[axis] < self.end[axis])
    }

    #[inline]
    pub fn contains(&self, other: &Self) -> bool {
        (0..3).all(|axis| self.start[axis] <= other.start[axis] && other.end[axis] <= self.end[axis])
    }

    /// The two must overlap.
    pub fn intersection(&self, other: &Self) -> Self {
        Self {
            start: std::array::from_fn(|axis| self.start[axis].max(other.start[axis])),
            end: std::array::from_fn(|axis| self.end[axis].min(other.end[axis])),
        }
    }

    /// Whether each texel lies in one of the others.
    pub fn is_covered_by(self, others: impl Iterator<Item = Self>) -> bool {
        let mut left = smallvec::SmallVec::<[Self; 8]>::from_slice(&[self]);
        for other in others {
            // Each piece that it meets gives way to the slabs that stick out of it.
            for index in (0..left.len()).rev() {
                if !left[index].overlaps(&other) {
                    continue;
                }
                let mut piece = left.swap_remove(index);
                let common = piece.intersection(&other);
                for axis in 0..3 {
                    let (mut before, mut after) = (piece, piece);
                    before.end[axis] = common.start[axis];
                    after.start[axis] = common.end[axis];
                    left.extend([before, after].into_iter().filter(|slab| slab.start[axis] < slab.end[axis]));
                    piece.start[axis] = common.start[axis];
                    piece.end[axis] = common.end[axis];
                }
            }
        }
        left.is_empty()
    }

    #[inline]
    pub fn has_last_texel(&self) -> bool {
        self.end == Self::WHOLE.end
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct UseFlags(u8);

impl UseFlags {
    pub const NONE: Self = Self(0);
    /// The program says that it does not race with other uses that have this flag.
    pub const INDEPENDENT: Self = Self(1);
    /// One of the needed accesses will do, since only the draws know which of them are made.
    pub const ANY_ACCESS: Self = Self(2);
    /// It reads every subresource, so each must have contents.
    pub const READS_ALL: Self = Self(4);
    /// It reads some of the subresources, so one must have contents.
    pub const READS_SOME: Self = Self(8);

    #[inline]
    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 != 0
    }
}

impl BitOr for UseFlags {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// A read, a write or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Use {
    /// The accesses that come first, and so must follow those of earlier commands.
    pub needs: Accesses,
    /// The writes that come last, and that later commands must follow.
    pub writes: Accesses,
    /// `UNDEFINED` for a buffer.
    pub layout: Layout,
    pub region: Region,
    pub aspects: Aspects,
    pub flags: UseFlags,
}

impl Use {
    #[inline]
    pub fn of_buffer(accesses: Accesses) -> Self {
        Self::of_image(accesses, Layout::UNDEFINED, Aspects::COLOR)
    }

    #[inline]
    pub fn of_image(accesses: Accesses, layout: Layout, aspects: Aspects) -> Self {
        Self {
            needs: accesses,
            writes: accesses.writes(),
            layout,
            region: Region::WHOLE,
            aspects,
            flags: UseFlags::NONE,
        }
    }
}

/// The bytes or the subresources that a barrier names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    Bytes { start: u64, end: u64 },
    Subresources { first_level: u32, levels: u32, first_layer: u32, layers: u32 },
}

impl Part {
    #[inline]
    pub fn of_image(range: &vk::ImageSubresourceRange) -> Self {
        Self::Subresources {
            first_level: range.base_mip_level,
            levels: range.level_count,
            first_layer: range.base_array_layer,
            layers: range.layer_count,
        }
    }

    /// Empty for bytes.
    #[inline]
    pub fn subresource_range(self, aspects: Aspects) -> vk::ImageSubresourceRange {
        let Self::Subresources { first_level, levels, first_layer, layers } = self else { return Default::default() };
        vk::ImageSubresourceRange {
            aspect_mask: aspects.raw(),
            base_mip_level: first_level,
            level_count: levels,
            base_array_layer: first_layer,
            layer_count: layers,
        }
    }

    /// The places that it covers in a resource of `all_layers`: one range, unless it has some layers of several levels.
    #[inline]
    pub fn ranges(self, all_layers: u32) -> impl Iterator<Item = Range<u64>> {
        let stride = u64::from(all_layers);
        let (start, length, count) = match self {
            Self::Bytes { start, end } => (start, end - start, 1),
            Self::Subresources { first_level, levels, first_layer, layers } => {
                let start = u64::from(first_level) * stride + u64::from(first_layer);
                if layers == all_layers {
                    (start, u64::from(levels) * stride, 1)
                } else {
                    (start, layers.into(), levels)
                }
            }
        };
        (0..u64::from(count)).map(move |index| start + index * stride..start + index * stride + length)
    }

    /// The reverse of [`ranges`](Self::ranges). It takes three parts at most.
    pub fn covering(mut range: Range<u64>, all_layers: u32) -> impl Iterator<Item = Self> {
        let stride = u64::from(all_layers);
        std::iter::from_fn(move || {
            let Range { start, end } = range;
            if start >= end {
                return None;
            }
            if stride == 0 {
                range.start = end;
                return Some(Self::Bytes { start, end });
            }
            let (first_level, first_layer) = ((start / stride) as u32, start % stride);
            let layers = (stride - first_layer).min(end - start);
            let levels = if layers == stride { (end - start) / stride } else { 1 };
            range.start += levels * layers;
            let (levels, first_layer, layers) = (levels as u32, first_layer as u32, layers as u32);
            Some(Self::Subresources { first_level, levels, first_layer, layers })
        })
    }
}

/// What both halves of an ownership transfer must agree on. Queues go by their index in the device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transfer {
    pub from: u8,
    pub to: u8,
    pub old_layout: Layout,
    pub new_layout: Layout,
    pub part: Part,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Half {
    Release,
    Acquire,
}

/// A barrier on one resource, or a layout transition that a render pass makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct BarrierStep {
    pub source: Scope,
    pub destination: Scope,
    /// Both are `UNDEFINED` if the barrier says nothing about the layout.
    pub old_layout: Layout,
    pub new_layout: Layout,
    pub transfer: Option<(Half, Transfer)>,
    /// For the barrier of an event: when that was set, or 0 if before this recording.
    pub event_set_at: Option<u32>,
    /// Whether the library made it, so that the program cannot be blamed for it.
    pub is_own: bool,
}

impl BarrierStep {
    #[inline]
    pub fn new(source: Scope, destination: Scope, old_layout: Layout, new_layout: Layout) -> Self {
        Self { source, destination, old_layout, new_layout, transfer: None, event_set_at: None, is_own: false }
    }

    #[inline]
    pub fn as_transition(&self) -> Option<Transition> {
        let Self { source, destination, old_layout, new_layout, transfer: None, event_set_at: None, is_own: false } =
            *self
        else {
            return None;
        };
        (old_layout != new_layout).then_some(Transition { source, destination, old_layout, new_layout })
    }

    /// A layout transition and an ownership transfer may both write to the whole range.
    #[inline]
    pub fn writes(&self) -> bool {
        self.old_layout != self.new_layout || self.transfer.is_some()
    }
}

/// The usual barrier: one of the program's, or of its render pass, that changes a layout and no owner.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Transition {
    pub source: Scope,
    pub destination: Scope,
    pub old_layout: Layout,
    pub new_layout: Layout,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    Use(Use),
    Transition(Transition),
    /// The index of any other [`BarrierStep`] in the journal.
    Barrier(u32),
    /// A one-sided barrier: the range must be made ready for these accesses.
    Prepare {
        accesses: Accesses,
        layout: Layout,
        /// Whether there may be earlier accesses that the library has not seen.
        follows_everything: bool,
    },
    /// A store operation lets the contents go.
    Discard(Aspects),
    /// Raw commands have left the image in this layout.
    Assume(Layout),
}

#[derive(Clone, Debug)]
pub(crate) struct Step {
    pub range: Range<u64>,
    pub action: Action,
    pub command: Command,
    /// For a step of a render pass: the subpass that it prepares.
    pub subpass: u16,
    pub site: &'static Location<'static>,
    /// Counted from the start of the recording.
    pub time: u32,
    /// One more than the index of the resource's last step, or 0.
    pub previous: u32,
}

impl Step {
    /// Its barrier, if it is one. `barriers` are those of its journal.
    #[inline]
    pub fn barrier(&self, barriers: &[BarrierStep]) -> Option<BarrierStep> {
        match self.action {
            Action::Transition(Transition { source, destination, old_layout, new_layout }) => {
                Some(BarrierStep::new(source, destination, old_layout, new_layout))
            }
            Action::Barrier(index) => Some(barriers[index as usize]),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_of_subresources_is_covered_exactly() {
        for start in 0..12 {
            for end in start..=12 {
                let parts: Vec<_> = Part::covering(start..end, 3).collect();
                assert!(parts.len() <= 3);
                assert!(parts.iter().flat_map(|part| part.ranges(3)).flatten().eq(start..end), "{parts:?}");
            }
        }
    }
}
