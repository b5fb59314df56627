//! The rules of fixed-function state, which pipelines and `set_*` commands share.

use ash::vk::{self, BlendFactor as Factor, DynamicState as State, PrimitiveTopology as Topology};

use crate::device::arguments::{in_range, within_limit};
use crate::device::{Device, Feature};
use crate::error::{Result, ensure, fault};

/// How a fragment's colour is combined with what a colour attachment holds.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example() -> Result<()> {
/// let multiply = Blend::new(vk::BlendFactor::DST_COLOR, vk::BlendFactor::ZERO);
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Blend(pub(super) vk::PipelineColorBlendAttachmentState);

impl Blend {
    /// No blending.
    pub const REPLACE: Self = Self(vk::PipelineColorBlendAttachmentState {
        blend_enable: vk::FALSE,
        ..Self::new(Factor::ONE, Factor::ZERO).0
    });
    /// "Over", for colours that have not been multiplied by their alpha.
    pub const ALPHA: Self =
        Self::new(Factor::SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA).alpha(Factor::ONE, Factor::ONE_MINUS_SRC_ALPHA);
    /// "Over", for colours that have been multiplied by their alpha.
    pub const PREMULTIPLIED_ALPHA: Self = Self::new(Factor::ONE, Factor::ONE_MINUS_SRC_ALPHA);
    /// The sum of the two.
    pub const ADDITIVE: Self = Self::new(Factor::ONE, Factor::ONE);

    /// The fragment times `source` plus the attachment times `destination`, for colour and alpha alike.
    pub const fn new(source: Factor, destination: Factor) -> Self {
        Self(vk::PipelineColorBlendAttachmentState {
            blend_enable: vk::TRUE,
            src_color_blend_factor: source,
            dst_color_blend_factor: destination,
            color_blend_op: vk::BlendOp::ADD,
            src_alpha_blend_factor: source,
            dst_alpha_blend_factor: destination,
            alpha_blend_op: vk::BlendOp::ADD,
            color_write_mask: vk::ColorComponentFlags::RGBA,
        })
    }

    /// Other factors for alpha.
    pub const fn alpha(mut self, source: Factor, destination: Factor) -> Self {
        (self.0.src_alpha_blend_factor, self.0.dst_alpha_blend_factor) = (source, destination);
        self
    }

    /// Other operations than addition.
    pub const fn ops(mut self, color: vk::BlendOp, alpha: vk::BlendOp) -> Self {
        (self.0.color_blend_op, self.0.alpha_blend_op) = (color, alpha);
        self
    }

    /// The components to write. The default is all.
    pub const fn write_mask(mut self, mask: vk::ColorComponentFlags) -> Self {
        self.0.color_write_mask = mask;
        self
    }

    pub(super) fn key(&self) -> impl PartialEq + use<> {
        (self.0.blend_enable, self.factors(), self.0.color_blend_op, self.0.alpha_blend_op, self.0.color_write_mask)
    }

    pub(super) fn reads_second_source(&self) -> bool {
        self.factors().into_iter().any(|factor| factor >= Factor::SRC1_COLOR)
    }

    fn factors(&self) -> [Factor; 4] {
        [
            self.0.src_color_blend_factor,
            self.0.dst_color_blend_factor,
            self.0.src_alpha_blend_factor,
            self.0.dst_alpha_blend_factor,
        ]
    }

    pub(super) fn check(&self, device: &Device, format: vk::Format) -> Result<()> {
        for (index, factor) in self.factors().into_iter().enumerate() {
            in_range(factor, Factor::ZERO, Factor::ONE_MINUS_SRC1_ALPHA)?;
            let is_constant_alpha =
                index < 2 && matches!(factor, Factor::CONSTANT_ALPHA | Factor::ONE_MINUS_CONSTANT_ALPHA);
            device.need(is_constant_alpha, Feature::ConstantAlphaColorBlendFactors, "a constant alpha factor")?;
        }
        device.need(self.reads_second_source(), Feature::DualSrcBlend, "a second source colour")?;
        [self.0.color_blend_op, self.0.alpha_blend_op]
            .into_iter()
            .try_for_each(|op| in_range(op, vk::BlendOp::ADD, vk::BlendOp::MAX))?;
        in_range(self.0.color_write_mask.as_raw(), 0, vk::ColorComponentFlags::RGBA.as_raw())?;
        let mask = self.0.color_write_mask;
        let is_all_or_none = mask.is_empty() || mask == vk::ColorComponentFlags::RGBA;
        ensure!(is_all_or_none || format != vk::Format::E5B9G9R9_UFLOAT_PACK32, InvalidArgument,
            "the write mask is {mask:?}, but the components of {format:?} share one exponent"; "write all or none");
        let can_blend = device
            .format_properties(format)
            .optimal_tiling_features
            .contains(vk::FormatFeatureFlags::COLOR_ATTACHMENT_BLEND);
        ensure!(self.0.blend_enable == vk::FALSE || can_blend, Unsupported, "the device cannot blend {format:?}";
            "use `Blend::REPLACE`, or another format");
        Ok(())
    }
}

/// The dynamic states that the library can set: those of Vulkan 1.0, then those of 1.3.
const STATES: [State; 21] = [
    State::VIEWPORT,
    State::SCISSOR,
    State::LINE_WIDTH,
    State::DEPTH_BIAS,
    State::BLEND_CONSTANTS,
    State::DEPTH_BOUNDS,
    State::STENCIL_COMPARE_MASK,
    State::STENCIL_WRITE_MASK,
    State::STENCIL_REFERENCE,
    State::CULL_MODE,
    State::FRONT_FACE,
    State::PRIMITIVE_TOPOLOGY,
    State::DEPTH_TEST_ENABLE,
    State::DEPTH_WRITE_ENABLE,
    State::DEPTH_COMPARE_OP,
    State::DEPTH_BOUNDS_TEST_ENABLE,
    State::STENCIL_TEST_ENABLE,
    State::STENCIL_OP,
    State::RASTERIZER_DISCARD_ENABLE,
    State::DEPTH_BIAS_ENABLE,
    State::PRIMITIVE_RESTART_ENABLE,
];

/// A set of dynamic states: one bit each for front faces, and the same again for back faces.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct DynamicStates(pub u64);

impl DynamicStates {
    const FRONT: u64 = u32::MAX as u64;
    pub const VIEWPORT: Self = Self(1 | 1 << 32);
    pub const SCISSOR: Self = Self(Self::VIEWPORT.0 << 1);
    /// No state, but a mark that the pass limits the samples of pipelines. None has it, so each bind takes the long way.
    pub const SAMPLES: Self = Self(1 << 63);
    /// Likewise, that a query counts mesh shading, so that each check of a draw takes the long way.
    pub const MESH_QUERY: Self = Self(1 << 62);
    pub const MARKS: Self = Self(Self::SAMPLES.0 | Self::MESH_QUERY.0);

    /// Fails if the state is unknown, or needs a newer Vulkan.
    pub fn of(device: &Device, state: State) -> Result<Self> {
        let index = STATES.iter().position(|known| *known == state).ok_or_else(
            || fault!(Unsupported, "vk-base cannot set the dynamic state {state:?}"; "use one of {STATES:?}"),
        )?;
        ensure!(state <= State::STENCIL_REFERENCE || device.profile.info.api_version >= vk::API_VERSION_1_3,
            Unsupported,
            "the dynamic state {state:?} needs Vulkan 1.3";
            "put that state in the pipeline");
        Ok(Self(Self::VIEWPORT.0 << index))
    }

    pub fn only(self, faces: vk::StencilFaceFlags) -> Self {
        let side = |face, bits| if faces.contains(face) { bits } else { 0 };
        Self(self.0 & (side(vk::StencilFaceFlags::FRONT, Self::FRONT) | side(vk::StencilFaceFlags::BACK, !Self::FRONT)))
    }

    pub fn list(self) -> Vec<State> {
        STATES
            .into_iter()
            .enumerate()
            .filter(|(index, _)| self.0 & Self::VIEWPORT.0 << index != 0)
            .map(|(_, state)| state)
            .collect()
    }

    pub fn has(self, state: State) -> bool {
        STATES.iter().position(|known| *known == state).is_some_and(|index| self.0 & 1 << index != 0)
    }
}

/// The first topology of the same kind: points, lines, triangles or patches.
pub(crate) fn topology_class(topology: Topology) -> Topology {
    match topology {
        Topology::POINT_LIST | Topology::PATCH_LIST => topology,
        Topology::LINE_LIST
        | Topology::LINE_STRIP
        | Topology::LINE_LIST_WITH_ADJACENCY
        | Topology::LINE_STRIP_WITH_ADJACENCY => Topology::LINE_LIST,
        _ => Topology::TRIANGLE_LIST,
    }
}

pub(crate) fn check_topology(device: &Device, topology: Topology, restarts: bool) -> Result<()> {
    in_range(topology, Topology::POINT_LIST, Topology::PATCH_LIST)?;
    let has_adjacency =
        (Topology::LINE_LIST_WITH_ADJACENCY..=Topology::TRIANGLE_STRIP_WITH_ADJACENCY).contains(&topology);
    device.need(has_adjacency, Feature::GeometryShader, "a topology with adjacency")?;
    device.need(topology == Topology::PATCH_LIST, Feature::TessellationShader, "a patch list")?;
    device.need(topology == Topology::TRIANGLE_FAN, Feature::TriangleFans, "a triangle fan")?;
    let is_strip = matches!(
        topology,
        Topology::LINE_STRIP
            | Topology::TRIANGLE_STRIP
            | Topology::TRIANGLE_FAN
            | Topology::LINE_STRIP_WITH_ADJACENCY
            | Topology::TRIANGLE_STRIP_WITH_ADJACENCY
    );
    ensure!(!restarts || is_strip, InvalidArgument, "primitive restart is on for {topology:?}";
        "use it with strips and fans only");
    Ok(())
}

pub(crate) fn check_viewport(device: &Device, viewport: &vk::Viewport) -> Result<()> {
    let (limits, &vk::Viewport { x, y, width, height, min_depth, max_depth }) = (device.limits(), viewport);
    ensure!(width > 0.0, InvalidArgument, "the viewport's width is {width}"; "make it positive");
    within_limit("the viewport's width", width, limits.max_viewport_dimensions[0] as f32, "maxViewportDimensions")?;
    within_limit(
        "the viewport's height",
        height.abs(),
        limits.max_viewport_dimensions[1] as f32,
        "maxViewportDimensions",
    )?;
    let [low, high] = limits.viewport_bounds_range;
    ensure!([x, y, x + width, y + height].iter().all(|edge| (low..=high).contains(edge)), InvalidArgument,
        "{viewport:?} reaches outside {low}..={high} (viewportBoundsRange)"; "move it");
    check_depth(min_depth).and(check_depth(max_depth))
}

#[inline]
pub(crate) fn is_valid_scissor(scissor: &vk::Rect2D) -> bool {
    let fits = |start: i32, length| start >= 0 && start.checked_add_unsigned(length).is_some();
    fits(scissor.offset.x, scissor.extent.width) && fits(scissor.offset.y, scissor.extent.height)
}

pub(crate) fn check_scissor(scissor: &vk::Rect2D) -> Result<()> {
    ensure!(is_valid_scissor(scissor), InvalidArgument,
        "{scissor:?} starts below 0 or ends past `i32::MAX`";
        "clamp it");
    Ok(())
}

pub(crate) fn check_line_width(device: &Device, width: f32) -> Result<()> {
    ensure!(width.is_finite() && width > 0.0, InvalidArgument, "the line width is {width}"; "make it positive");
    device.need(width != 1.0, Feature::WideLines, "a line width other than 1")
}

pub(crate) fn check_depth_bias(device: &Device, clamp: f32) -> Result<()> {
    device.need(clamp != 0.0, Feature::DepthBiasClamp, "a clamped depth bias")
}

pub(crate) fn check_depth(depth: f32) -> Result<()> {
    ensure!((0.0..=1.0).contains(&depth), InvalidArgument, "a depth is {depth}"; "keep it within 0 to 1");
    Ok(())
}

pub(crate) fn check_depth_bounds(min: f32, max: f32) -> Result<()> {
    check_depth(min).and(check_depth(max))?;
    ensure!(min <= max, InvalidArgument, "the depth bounds run from {min} to {max}"; "put the lower one first");
    Ok(())
}

/// The part of `rect` inside `area`.
#[inline]
pub(crate) fn intersect(rect: vk::Rect2D, area: vk::Rect2D) -> vk::Rect2D {
    let axis = |start: i32, length: u32, low: i32, room: u32| {
        let high = low.saturating_add_unsigned(room);
        let (start, end) = (start.clamp(low, high), start.saturating_add_unsigned(length).clamp(low, high));
        (start, end.abs_diff(start))
    };
    let (x, width) = axis(rect.offset.x, rect.extent.width, area.offset.x, area.extent.width);
    let (y, height) = axis(rect.offset.y, rect.extent.height, area.offset.y, area.extent.height);
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

/// The pixels that a viewport touches, whichever way up it is.
pub(super) fn pixels_of(viewport: &vk::Viewport) -> vk::Rect2D {
    let axis = |from: f32, length: f32| {
        let (start, end) = (from.min(from + length).floor() as i32, from.max(from + length).ceil() as i32);
        (start, end.abs_diff(start))
    };
    let ((x, width), (y, height)) = (axis(viewport.x, viewport.width), axis(viewport.y, viewport.height));
    vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } }
}

pub(crate) fn check_stencil(state: &vk::StencilOpState) -> Result<()> {
    for op in [state.fail_op, state.pass_op, state.depth_fail_op] {
        in_range(op, vk::StencilOp::KEEP, vk::StencilOp::DECREMENT_AND_WRAP)?;
    }
    in_range(state.compare_op, vk::CompareOp::NEVER, vk::CompareOp::ALWAYS)
}
