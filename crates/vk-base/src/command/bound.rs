//! What a recording has bound and set so far, as plain data.

use std::panic::Location;
use std::ptr::NonNull;

use ash::vk;
use smallvec::SmallVec;

use crate::pipeline::{
    Formats, MAX_SETS, MAX_VERTEX_BINDINGS, PipelineInner, PipelineLayout, RenderPass, SetContents, intersect,
};

/// A pointer to an object in the recording's own contents. It spares each bind an atomic count.
pub(super) struct Held<T>(NonNull<T>);

// SAFETY: it is used as a shared reference.
unsafe impl<T: Sync> Send for Held<T> {}
// SAFETY: it is used as a shared reference.
unsafe impl<T: Sync> Sync for Held<T> {}

impl<T> Clone for Held<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for Held<T> {}

impl<T> Held<T> {
    /// # Safety
    /// The recorder's contents must keep the object alive, and the result may be stored only in its [`Bound`],
    /// which each recording resets.
    #[inline]
    pub unsafe fn new(object: &T) -> Self {
        Self(NonNull::from(object))
    }
}

impl<T> std::ops::Deref for Held<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the promise made to `new`.
        unsafe { self.0.as_ref() }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct BoundSet {
    /// The class of the layout that it was bound with; 0 if nothing is bound.
    pub class: u64,
    pub contents: Option<Held<SetContents>>,
}

#[derive(Default)]
pub(super) struct BindPoint {
    pub pipeline: Option<Held<PipelineInner>>,
    pub sets: [BoundSet; MAX_SETS],
}

/// The arguments of a push that passed its checks.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Push {
    layout: usize,
    stages_and_offset: u64,
    size: usize,
}

impl Push {
    #[inline]
    pub fn new(layout: &PipelineLayout, stages: vk::ShaderStageFlags, offset: u32, size: usize) -> Self {
        let stages_and_offset = u64::from(offset) << 32 | u64::from(stages.as_raw());
        Self { layout: std::sync::Arc::as_ptr(&layout.0).addr(), stages_and_offset, size }
    }
}

#[derive(Default)]
pub(super) struct Bound {
    /// Whether the checks that do not depend on a draw's arguments have passed since the last change.
    pub can_draw: bool,
    pub graphics: BindPoint,
    pub compute: BindPoint,
    /// The bytes bound at each vertex binding; 0 if none.
    pub vertex_sizes: [u64; MAX_VERTEX_BINDINGS],
    /// The low bits of each binding's offset.
    pub vertex_offsets: [u8; MAX_VERTEX_BINDINGS],
    pub has_odd_vertex_offset: bool,
    /// The indices in the bound index buffer; 0 if none.
    pub indices: u64,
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

/// The pass that a recording is inside.
pub(super) struct PassState {
    pub class: u64,
    pub formats: Formats,
    pub area: vk::Rect2D,
    pub has_read_only_depth: bool,
    /// The render pass and the index of the subpass; `None` in dynamic rendering and in secondaries.
    pub subpass: Option<(RenderPass, u32)>,
    /// The image of each attachment of that render pass.
    pub images: SmallVec<[vk::Image; 8]>,
    pub began_at: &'static Location<'static>,
}

pub(super) fn whole_area([width, height]: [u32; 2]) -> vk::Rect2D {
    vk::Extent2D { width, height }.into()
}

/// Whether `rect` is a non-empty part of `area`.
pub(super) fn is_within(rect: vk::Rect2D, area: vk::Rect2D) -> bool {
    rect.extent.width > 0 && rect.extent.height > 0 && (rect == area || intersect(rect, area) == rect)
}

pub(super) fn viewport_over(vk::Rect2D { offset, extent }: vk::Rect2D) -> vk::Viewport {
    let [x, y, width, height] = [offset.x as f32, offset.y as f32, extent.width as f32, extent.height as f32];
    vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 }
}
