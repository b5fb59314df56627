//! Dynamic rendering: a pass with no render pass and no framebuffer.

use std::panic::Location;

use ash::vk::{
    self, AttachmentLoadOp as Load, ImageAspectFlags as Aspect, ImageLayout as Layout, ImageUsageFlags as Usage,
};
use smallvec::SmallVec;

use super::bound::{PassState, whole_area};
use super::recorder::{Recorder, Rule};
use super::{Clear, Pass, Recording};
use crate::device::Numeric;
use crate::device::arguments::within_limit;
use crate::error::{Result, ensure};
use crate::pipeline::PassTarget;
use crate::resource::ImageView;
use crate::sync::ImageStep;

/// One attachment of dynamic rendering. Put its image in the attachment layout with a barrier first.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct RenderingAttachment<'a> {
    view: &'a ImageView,
    load: Load,
    clear: Option<Clear>,
    store: vk::AttachmentStoreOp,
    resolve: Option<&'a ImageView>,
}

impl<'a> RenderingAttachment<'a> {
    /// An attachment that keeps its contents at the start, and is stored at the end.
    pub fn load(view: &'a ImageView) -> Self {
        Self { view, load: Load::LOAD, clear: None, store: vk::AttachmentStoreOp::STORE, resolve: None }
    }

    /// An attachment that is cleared at the start, and stored at the end.
    pub fn clear(view: &'a ImageView, value: Clear) -> Self {
        Self { load: Load::CLEAR, clear: Some(value), ..Self::load(view) }
    }

    /// An attachment whose contents are undefined at the start, and which is stored at the end.
    pub fn overwrite(view: &'a ImageView) -> Self {
        Self { load: Load::DONT_CARE, ..Self::load(view) }
    }

    /// Lets the contents go at the end.
    pub fn discard(self) -> Self {
        Self { store: vk::AttachmentStoreOp::DONT_CARE, ..self }
    }

    /// Resolves the samples into another view at the end: their average for float colours, and else the first.
    pub fn resolve(self, into: &'a ImageView) -> Self {
        Self { resolve: Some(into), ..self }
    }
}

/// The attachments and options of [`Recording::begin_rendering`].
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(recording: &mut Recording, view: &ImageView) -> Result<()> {
/// recording.pipeline_barrier(&[Barrier::image(view.image(), Access::NONE, Access::COLOR_ATTACHMENT)]);
/// let pass = recording.begin_rendering(Rendering::new(&[RenderingAttachment::clear(view, Clear::BLACK)]));
/// pass.end();
/// # Ok(()) }
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Rendering<'a> {
    colors: &'a [RenderingAttachment<'a>],
    depth_stencil: Option<RenderingAttachment<'a>>,
    area: Option<vk::Rect2D>,
    contents: vk::SubpassContents,
}

impl<'a> Rendering<'a> {
    /// A pass over the whole of these colour attachments.
    pub fn new(colors: &'a [RenderingAttachment<'a>]) -> Self {
        Self { colors, depth_stencil: None, area: None, contents: vk::SubpassContents::INLINE }
    }

    /// Adds a depth and stencil attachment.
    pub fn depth_stencil(self, attachment: RenderingAttachment<'a>) -> Self {
        Self { depth_stencil: Some(attachment), ..self }
    }

    /// Draws to part of the attachments only.
    pub fn area(self, area: vk::Rect2D) -> Self {
        Self { area: Some(area), ..self }
    }

    /// Fills the pass with `execute_commands` alone.
    pub fn secondary(self) -> Self {
        Self { contents: vk::SubpassContents::SECONDARY_COMMAND_BUFFERS, ..self }
    }
}

impl Recorder {
    fn use_attachment(
        &mut self,
        attachment: &RenderingAttachment<'_>,
        samples: vk::SampleCountFlags,
    ) -> Result<vk::RenderingAttachmentInfo<'static>> {
        let (view, info) = (attachment.view, attachment.view.0.info);
        let (usage, layout) = match info.is_color() {
            true => (Usage::COLOR_ATTACHMENT, Layout::COLOR_ATTACHMENT_OPTIMAL),
            false => (Usage::DEPTH_STENCIL_ATTACHMENT, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL),
        };
        for view in [view].into_iter().chain(attachment.resolve) {
            self.keep(&view.0, &view.0.object)?;
            self.use_image(view.image(), ImageStep::Use)?;
            view.check_attachment(usage)?;
        }
        ensure!(view.image().samples() == samples, InvalidArgument,
            "{view:?} has {:?} samples, and the first attachment {samples:?}", view.image().samples();
            "give every attachment the same count");
        let clear = attachment.clear.map_or(Ok(vk::ClearValue::default()), |clear| clear.for_format(view.format()))?;
        let raw = vk::RenderingAttachmentInfo::default()
            .image_view(view.raw())
            .image_layout(layout)
            .load_op(attachment.load)
            .store_op(attachment.store)
            .clear_value(clear);
        let Some(into) = attachment.resolve else { return Ok(raw) };
        let one = vk::SampleCountFlags::TYPE_1;
        ensure!(samples != one && into.image().samples() == one && into.format() == view.format(), InvalidArgument,
            "{view:?} cannot be resolved into {into:?}";
            "resolve a multisampled view into a single-sampled one of the same format");
        let mode = if info.is_color() && info.numeric == Numeric::Float {
            vk::ResolveModeFlags::AVERAGE
        } else {
            vk::ResolveModeFlags::SAMPLE_ZERO
        };
        Ok(raw.resolve_mode(mode).resolve_image_view(into.raw()).resolve_image_layout(layout))
    }

    fn begin_rendering(&mut self, rendering: &Rendering<'_>, began_at: &'static Location<'static>) -> Result<()> {
        let all = rendering.colors.iter().chain(&rendering.depth_stencil);
        let views: SmallVec<[&ImageView; 8]> =
            all.flat_map(|each| [each.view].into_iter().chain(each.resolve)).collect();
        let samples = views.first().map_or(vk::SampleCountFlags::TYPE_1, |view| view.image().samples());
        let colors: SmallVec<[_; 8]> = rendering.colors.iter().map(|color| color.view.format()).collect();
        let (formats, class) =
            PassTarget::dynamic(&colors, rendering.depth_stencil.map(|depth| depth.view.format()), samples)
                .resolve(&self.device)?;
        for (index, view) in views.iter().enumerate() {
            ensure!(!views[..index].iter().any(|other| other.overlaps(view)), InvalidArgument,
                "{view:?} is attached twice";
                "give each attachment an image of its own");
        }
        let least = |measure: fn(&ImageView) -> u32| views.iter().map(|view| measure(view)).min().unwrap_or(1);
        let (extent, layers) =
            ([least(|view| view.extent()[0]), least(|view| view.extent()[1])], least(|view| view.0.range.layer_count));
        let area = rendering.area.unwrap_or(whole_area(extent));
        self.check_pass_may_begin(area, extent)?;
        within_limit(
            "the number of layers",
            layers,
            self.device.limits().max_framebuffer_layers,
            "maxFramebufferLayers",
        )?;

        let colors = rendering
            .colors
            .iter()
            .map(|color| self.use_attachment(color, samples))
            .collect::<Result<SmallVec<[_; 8]>>>()?;
        let depth = rendering.depth_stencil.map(|depth| self.use_attachment(&depth, samples)).transpose()?;
        let with = |aspect| {
            depth
                .as_ref()
                .filter(|_| formats.with_aspect(aspect) != vk::Format::UNDEFINED)
                .map_or(std::ptr::null(), std::ptr::from_ref)
        };
        let mut info = vk::RenderingInfo::default().render_area(area).layer_count(layers).color_attachments(&colors);
        (info.p_depth_attachment, info.p_stencil_attachment) = (with(Aspect::DEPTH), with(Aspect::STENCIL));
        if rendering.contents != vk::SubpassContents::INLINE {
            info.flags = vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS;
        }
        // SAFETY: the feature is on, the views are kept and checked, and the area lies within each.
        unsafe { (self.device.begin_rendering)(self.raw, &info) };
        let pass = PassState {
            class,
            formats,
            area,
            has_read_only_depth: false,
            subpass: None,
            images: SmallVec::new(),
            began_at,
        };
        self.enter_subpass(pass, rendering.contents);
        Ok(())
    }
}

impl Recording<'_> {
    /// Begins a pass straight on image views. It needs [`Feature::DynamicRendering`](crate::Feature).
    #[track_caller]
    pub fn begin_rendering(&mut self, rendering: Rendering<'_>) -> Pass<'_> {
        let began_at = Location::caller();
        self.recorder.run("begin rendering", Rule::GRAPHICS_OUTSIDE, |it| it.begin_rendering(&rendering, began_at));
        Pass::new(self.recorder)
    }
}
