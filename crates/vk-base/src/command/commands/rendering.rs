//! Dynamic rendering: a pass with no render pass and no framebuffer.

use std::panic::Location;

use ash::vk::{
    self, AttachmentLoadOp as Load, ImageAspectFlags as Aspect, ImageLayout as Layout, ImageUsageFlags as Usage,
};
use smallvec::SmallVec;

use super::Clear;
use crate::command::recorder::{
    Attached, DeferredBegin, LocalAttachment, PassFormats, PassState, Recorder, Rule, whole_area,
};
use crate::command::{Pass, Recording};
use crate::device::Numeric;
use crate::device::arguments::within_limit;
use crate::error::{Result, ensure};
use crate::pipeline::{PassTarget, ViewLayers, check_view_layers, load_use};
use crate::resource::ImageView;
use crate::sync::check_layout;
use crate::tracking::{Accesses, Action, Aspects, Command, Region, Use};

/// One attachment of dynamic rendering. Put its image in its [`layout`](Self::layout) with a barrier first.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct RenderingAttachment<'a> {
    view: &'a ImageView,
    load: Load,
    clear: Option<Clear>,
    store: vk::AttachmentStoreOp,
    layout: Layout,
    resolve: Option<&'a ImageView>,
    resolve_layout: Layout,
}

impl<'a> RenderingAttachment<'a> {
    /// An attachment that keeps its contents at the start, and is stored at the end.
    pub fn load(view: &'a ImageView) -> Self {
        let layout = if view.0.info.is_color() {
            Layout::COLOR_ATTACHMENT_OPTIMAL
        } else {
            Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL
        };
        let store = vk::AttachmentStoreOp::STORE;
        Self { view, load: Load::LOAD, clear: None, store, layout, resolve: None, resolve_layout: layout }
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

    /// The layout that the image is in. The default is the attachment layout of its format.
    ///
    /// It may also be `GENERAL`, or a read-only layout for depth and stencil that are [loaded](Self::load). Draws then
    /// test them without writing, and may sample them too. In `RENDERING_LOCAL_READ_KHR` or `GENERAL`, draws may read
    /// it as an input attachment, which needs [`Feature::DynamicRenderingLocalRead`](crate::Feature).
    pub fn layout(self, layout: Layout) -> Self {
        Self { layout: self.view.image().plain_layout(layout), ..self }
    }

    /// The layout of the view that is resolved into: the attachment layout, which is the default, or `GENERAL`.
    pub fn resolve_layout(self, layout: Layout) -> Self {
        Self { resolve_layout: self.view.image().plain_layout(layout), ..self }
    }

    fn is_read_only(&self) -> bool {
        self.layout == Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL
    }

    /// Checks the layouts against `optimal`, which is that for drawing to its format.
    #[inline]
    fn check_layouts(&self, optimal: Layout) -> Result<()> {
        let is_tested_only = self.is_read_only() && optimal == Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL;
        ensure!(!is_tested_only || self.load == Load::LOAD, InvalidArgument,
            "{:?} is read-only, so it cannot be cleared or overwritten", self.view;
            "use `RenderingAttachment::load`");
        let drawn = if is_tested_only { optimal } else { self.layout };
        for (view, layout) in [(self.view, drawn), (self.resolve.unwrap_or(self.view), self.resolve_layout)] {
            if layout == Layout::RENDERING_LOCAL_READ_KHR {
                check_layout(&view.0.object.device, layout, view.0.usage, view.0.info.aspects())?;
                continue;
            }
            ensure!(layout == optimal || layout == Layout::GENERAL, InvalidArgument,
                "{:?} cannot be drawn to or resolved in the layout {layout:?}", self.view;
                "use `{optimal:?}` or `GENERAL`");
        }
        Ok(())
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
    view_mask: u32,
    /// These two count only with no attachment.
    layers: u32,
    samples: vk::SampleCountFlags,
}

impl<'a> Rendering<'a> {
    /// A pass over the whole of these colour attachments.
    pub fn new(colors: &'a [RenderingAttachment<'a>]) -> Self {
        Self {
            colors,
            depth_stencil: None,
            area: None,
            contents: vk::SubpassContents::INLINE,
            view_mask: 0,
            layers: 1,
            samples: vk::SampleCountFlags::TYPE_1,
        }
    }

    /// A pass of this size with no attachment, whose shaders write storage buffers or images instead.
    #[inline]
    pub fn without_attachments(extent: [u32; 2], layers: u32, samples: vk::SampleCountFlags) -> Self {
        Self { layers, samples, ..Self::new(&[]).area(whole_area(extent)) }
    }

    /// Draws and clears each view in the mask, which is the layer of that number in every attachment. Shaders see it
    /// as `gl_ViewIndex`. The other layers are left alone, but must be in the same layout. It needs
    /// [`Feature::Multiview`](crate::Feature).
    ///
    /// Pipelines and secondaries need the same [`PassTarget::view_mask`]. Each query takes one index for every view.
    #[inline]
    pub fn view_mask(self, mask: u32) -> Self {
        Self { view_mask: mask, ..self }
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
    /// Notes what the pass does to the render area of a view.
    fn use_attached(&mut self, view: &ImageView, area: vk::Rect2D, used: Use, is_discarded: bool) -> Result<()> {
        let Attached { entry, range, region } = Attached::new(self.hold_image(view.image())?, view, area);
        let view_mask = self.pass_lists.formats.view_mask;
        if view_mask != 0 {
            self.need_layout_outside_views(entry, range.clone(), view_mask, used.layout);
        }
        let journal = &mut self.contents.journal;
        for range in ViewLayers::new(range, view_mask) {
            journal.record(entry, range.clone(), Action::Use(Use { region, ..used }));
            // No draw may read what its own pass writes here, so the store need not wait for the end.
            if is_discarded && region == Region::WHOLE {
                journal.record_later_in_pass(entry, range, Action::Discard(used.aspects), journal.now());
            }
        }
        self.settle_slips()
    }

    #[inline]
    fn use_attachment(
        &mut self,
        attachment: &RenderingAttachment<'_>,
        samples: vk::SampleCountFlags,
        area: vk::Rect2D,
    ) -> Result<vk::RenderingAttachmentInfo<'static>> {
        let (view, info) = (attachment.view, attachment.view.0.info);
        let (usage, optimal) = match info.is_color() {
            true => (Usage::COLOR_ATTACHMENT, Layout::COLOR_ATTACHMENT_OPTIMAL),
            false => (Usage::DEPTH_STENCIL_ATTACHMENT, Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL),
        };
        attachment.check_layouts(optimal)?;
        for view in [view].into_iter().chain(attachment.resolve) {
            self.hold(&view.0, &view.0.object)?;
            self.hold_image(view.image())?;
            view.check_attachment(usage)?;
        }
        ensure!(view.image().samples() == samples, InvalidArgument,
            "{view:?} has {:?} samples, and the first attachment {samples:?}", view.image().samples();
            "give every attachment the same count");
        let clear = attachment.clear.map_or(Ok(vk::ClearValue::default()), |clear| clear.for_format(view.format()))?;
        let (aspects, layout, is_read_only) =
            (Aspects::new(info.aspects()), attachment.layout, attachment.is_read_only());
        // The other store operations count as writes.
        let store = if is_read_only { vk::AttachmentStoreOp::NONE } else { attachment.store };
        let mut used = load_use(attachment.load, aspects, layout, !is_read_only);
        if is_read_only && attachment.resolve.is_some() {
            used.needs |= Accesses::COLOR_READ;
        }
        let mut is_discarded = store == vk::AttachmentStoreOp::DONT_CARE;
        if self.local_read.is_enabled {
            let attached = Attached::new(self.hold_image(view.image())?, view, area);
            let is_local = layout == Layout::RENDERING_LOCAL_READ_KHR || layout == Layout::GENERAL;
            let is_discarded_late = is_local && std::mem::take(&mut is_discarded) && attached.region == Region::WHOLE;
            self.local_read.attachments.push(LocalAttachment::new(attached, used, is_local, is_discarded_late));
        }
        self.use_attached(view, area, used, is_discarded)?;
        let raw = vk::RenderingAttachmentInfo::default()
            .image_view(view.handle())
            .image_layout(layout)
            .load_op(attachment.load)
            .store_op(store)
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
        let layout = attachment.resolve_layout;
        // Depth and stencil too are resolved as colour attachment output.
        self.use_attached(into, area, Use::of_image(Accesses::COLOR_WRITE, layout, aspects), false)?;
        Ok(raw.resolve_mode(mode).resolve_image_view(into.handle()).resolve_image_layout(layout))
    }

    #[inline]
    fn begin_rendering(&mut self, rendering: &Rendering<'_>, began_at: &'static Location<'static>) -> Result<()> {
        let all = rendering.colors.iter().chain(&rendering.depth_stencil);
        let views: SmallVec<[&ImageView; 8]> =
            all.flat_map(|each| [each.view].into_iter().chain(each.resolve)).collect();
        let samples = views.first().map_or(rendering.samples, |view| view.image().samples());
        let colors: SmallVec<[_; 8]> = rendering.colors.iter().map(|color| color.view.format()).collect();
        let (formats, class) =
            PassTarget::dynamic(&colors, rendering.depth_stencil.map(|depth| depth.view.format()), samples)
                .view_mask(rendering.view_mask)
                .resolve(&self.device)?;
        for (index, view) in views.iter().enumerate() {
            ensure!(!views[..index].iter().any(|other| other.overlaps(view)), InvalidArgument,
                "{view:?} is attached twice";
                "give each attachment an image of its own");
        }
        let least = |measure: fn(&ImageView) -> u32| views.iter().map(|view| measure(view)).min().unwrap_or(1);
        let (mut extent, mut layers) =
            ([least(|view| view.extent()[0]), least(|view| view.extent()[1])], least(|view| view.0.range.layer_count));
        if views.is_empty() {
            ensure!(rendering.area.is_some() && rendering.layers > 0, InvalidArgument,
                "the pass has no attachment, and no area or no layer";
                "use `Rendering::without_attachments`, with at least 1 layer");
            extent = [self.device.limits().max_framebuffer_width, self.device.limits().max_framebuffer_height];
            layers = rendering.layers;
            self.watch_samples(true);
        }
        if rendering.view_mask != 0 {
            self.check_views_may_begin(rendering.view_mask)?;
            for view in &views {
                check_view_layers(view, rendering.view_mask)?;
            }
            layers = 1;
        }
        let area = rendering.area.unwrap_or(whole_area(extent));
        self.check_pass_may_begin(area, extent)?;
        within_limit(
            "the number of layers",
            layers,
            self.device.limits().max_framebuffer_layers,
            "maxFramebufferLayers",
        )?;

        let start_time = self.start_pass(Command::Rendering);
        self.pass_lists.formats = formats;
        self.pass_lists.rendering.clear();
        self.local_read.attachments.clear();
        for attachment in rendering.colors.iter().chain(&rendering.depth_stencil) {
            let raw = self.use_attachment(attachment, samples, area)?;
            self.pass_lists.rendering.push(raw);
        }
        if self.local_read.is_enabled {
            self.enter_local_reads();
        }
        let has = |aspect| self.pass_lists.formats.with_aspect(aspect) != vk::Format::UNDEFINED;
        let flags = match rendering.contents {
            vk::SubpassContents::INLINE => vk::RenderingFlags::empty(),
            _ => vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS,
        };
        self.deferred_begin = Some(DeferredBegin::Rendering {
            layers,
            flags,
            has_depth: has(Aspect::DEPTH),
            has_stencil: has(Aspect::STENCIL),
        });
        let has_read_only_depth = rendering.depth_stencil.is_some_and(|depth| depth.is_read_only());
        let pass = PassState { class, formats: PassFormats::Listed, area, has_read_only_depth, began_at, start_time };
        self.enter_subpass(pass, rendering.contents);
        Ok(())
    }
}

impl Recording<'_> {
    /// Begins a pass straight on image views. It needs [`Feature::DynamicRendering`](crate::Feature).
    #[inline]
    #[track_caller]
    pub fn begin_rendering(&mut self, rendering: Rendering<'_>) -> Pass<'_> {
        let began_at = Location::caller();
        self.recorder
            .run("begin rendering", Rule::GRAPHICS_OUTSIDE, |recorder| recorder.begin_rendering(&rendering, began_at));
        Pass::new(self.recorder)
    }
}
