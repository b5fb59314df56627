//! Framebuffers.

use ash::vk;

use super::{RenderPass, check_view_layers};
use crate::device::arguments::within_limit;
use crate::device::{Feature, Owned, Site, create, object};
use crate::error::{Result, ensure};
use crate::resource::ImageView;
use crate::tracking::Shared;

/// The image views that a [`RenderPass`] draws to. Clones share the framebuffer.
///
/// Its size is that of its smallest view. For swapchain images, use
/// [`SwapchainFramebuffers`](crate::SwapchainFramebuffers).
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(render_pass: &RenderPass, color: &ImageView, depth: &ImageView) -> Result<()> {
/// let framebuffer = Framebuffer::new(render_pass, &[color, depth])?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Framebuffer(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::Framebuffer>,
    pub render_pass: RenderPass,
    /// Empty when imageless.
    pub views: Vec<ImageView>,
    /// What an imageless framebuffer's views must be like.
    outlines: Vec<Outline>,
    extent: [u32; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Outline {
    flags: vk::ImageCreateFlags,
    usage: vk::ImageUsageFlags,
    extent: [u32; 2],
    layers: u32,
    format: [vk::Format; 1],
}

impl Outline {
    fn of(view: &ImageView) -> Self {
        let shape = &view.image().0.shape;
        Self {
            flags: shape.flags,
            usage: view.0.usage,
            extent: view.extent(),
            layers: view.0.range.layer_count,
            format: [view.format()],
        }
    }

    fn raw(&self) -> vk::FramebufferAttachmentImageInfo<'_> {
        vk::FramebufferAttachmentImageInfo::default()
            .flags(self.flags)
            .usage(self.usage)
            .width(self.extent[0])
            .height(self.extent[1])
            .layer_count(self.layers)
            .view_formats(&self.format)
    }
}

object!(Framebuffer(Inner), Framebuffer, expose);

impl RenderPass {
    /// Checks that the views can be this pass's attachments.
    pub(crate) fn check_views<'a>(&self, views: impl ExactSizeIterator<Item = &'a ImageView> + Clone) -> Result<()> {
        let attachments = &self.0.attachments;
        ensure!(views.len() == attachments.len(), InvalidArgument,
            "{self:?} has {} attachments, but there are {} views", attachments.len(), views.len();
            "pass one view per attachment, in order");
        for (index, (view, attachment)) in views.clone().zip(attachments).enumerate() {
            let (given, needed) =
                ((view.format(), view.image().samples()), (attachment.0.format, attachment.0.samples));
            ensure!(given == needed, InvalidArgument,
                "attachment {index} of {self:?} is {needed:?}, but {view:?} is {given:?}";
                "make them agree; for the swapchain, keep the render pass in a `PerFormat`");
            view.check_attachment(self.0.usages[index])?;
            attachment.check_layouts(&self.0.object.device, view.0.usage, view.0.info)?;
            check_view_layers(view, self.0.view_mask)?;
            ensure!(!views.clone().take(index).any(|other| other.overlaps(view)), InvalidArgument,
                "attachment {index} shares texels with an earlier one"; "give each attachment an image of its own");
        }
        Ok(())
    }
}

impl Framebuffer {
    /// Creates a framebuffer with one view for each attachment of the render pass.
    #[track_caller]
    pub fn new(render_pass: &RenderPass, views: &[&ImageView]) -> Result<Self> {
        create("create a framebuffer", |site| Self::build(site, render_pass, views, false, None))
    }

    /// Creates a framebuffer that is given its views when a pass begins. They must be like `examples` in format,
    /// size and usage. It needs [`Feature::ImagelessFramebuffer`].
    #[track_caller]
    pub fn imageless(render_pass: &RenderPass, examples: &[&ImageView]) -> Result<Self> {
        create("create an imageless framebuffer", |site| Self::build(site, render_pass, examples, true, None))
    }

    /// Creates a framebuffer of this size for a render pass with no attachment, whose shaders write storage buffers
    /// or images instead. With view masks, `layers` is 1.
    #[inline]
    #[track_caller]
    pub fn without_attachments(render_pass: &RenderPass, extent: [u32; 2], layers: u32) -> Result<Self> {
        create("create a framebuffer", |site| Self::build(site, render_pass, &[], false, Some((extent, layers))))
    }

    fn build(
        site: &Site,
        render_pass: &RenderPass,
        views: &[&ImageView],
        is_imageless: bool,
        size: Option<([u32; 2], u32)>,
    ) -> Result<Self> {
        let (device, limits) = (&site.device, site.device.limits());
        device.need(is_imageless, Feature::ImagelessFramebuffer, "an imageless framebuffer")?;
        render_pass.0.object.belongs_to(device)?;
        let _pins = views.iter().map(|view| view.image().pin(device)).collect::<Result<Vec<_>>>()?;
        render_pass.check_views(views.iter().copied())?;
        let outlines: Vec<_> = views.iter().map(|view| Outline::of(view)).collect();
        let least = |measure: fn(&Outline) -> u32| outlines.iter().map(measure).min().unwrap_or(1);
        ensure!(size.is_some() || !views.is_empty(), InvalidArgument, "with no view it has no size";
            "use `Framebuffer::without_attachments`");
        let has_views = render_pass.0.view_mask != 0;
        let layers = if has_views { 1 } else { least(|it| it.layers) };
        let (extent, layers) = size.unwrap_or(([least(|it| it.extent[0]), least(|it| it.extent[1])], layers));
        ensure!(extent[0] > 0 && extent[1] > 0 && layers > 0 && (layers == 1 || !has_views), InvalidArgument,
            "it has the extent {extent:?} and {layers} layers";
            "make each at least 1, and with view masks pass exactly 1 layer");
        within_limit("the width", extent[0], limits.max_framebuffer_width, "maxFramebufferWidth")?;
        within_limit("the height", extent[1], limits.max_framebuffer_height, "maxFramebufferHeight")?;
        within_limit("the number of layers", layers, limits.max_framebuffer_layers, "maxFramebufferLayers")?;

        let handles: Vec<_> = views.iter().map(|view| view.handle()).collect();
        let images: Vec<_> = outlines.iter().map(Outline::raw).collect();
        let mut imageless = vk::FramebufferAttachmentsCreateInfo::default().attachment_image_infos(&images);
        let mut info = vk::FramebufferCreateInfo::default()
            .render_pass(render_pass.raw())
            .width(extent[0])
            .height(extent[1])
            .layers(layers);
        info = if is_imageless {
            info.flags(vk::FramebufferCreateFlags::IMAGELESS)
                .attachment_count(views.len() as u32)
                .push_next(&mut imageless)
        } else {
            info.attachments(&handles)
        };
        // SAFETY: the views are pinned and suit the render pass, and the size is within them and the limits.
        let object = site.own(unsafe { device.raw.create_framebuffer(&info, None) }?);
        let views = views.iter().filter(|_| !is_imageless).map(|&view| view.clone()).collect();
        Ok(Self(Shared::new(Inner { object, render_pass: render_pass.clone(), views, outlines, extent })))
    }

    /// The width and height.
    pub fn extent(&self) -> [u32; 2] {
        self.0.extent
    }

    /// The render pass that the framebuffer was made for.
    pub fn render_pass(&self) -> &RenderPass {
        &self.0.render_pass
    }

    fn expose(&self) {
        self.0.views.iter().for_each(ImageView::expose);
    }

    /// Whether it was made for this render pass, with these views after the first.
    #[inline]
    pub(crate) fn is_for(&self, render_pass: &RenderPass, later_views: &[&ImageView]) -> bool {
        let own = self.0.views.get(1..).unwrap_or_default();
        self.0.render_pass.0.is(&render_pass.0)
            && own.len() == later_views.len()
            && own.iter().zip(later_views).all(|(own, given)| own.0.is(&given.0))
    }

    /// Checks the views that a pass begins with: those of an imageless framebuffer, and none otherwise.
    #[inline]
    pub(crate) fn check_late_views(&self, views: &[&ImageView]) -> Result<()> {
        let expected = if self.0.views.is_empty() { &self.0.outlines[..] } else { &[] };
        ensure!(views.len() == expected.len(), InvalidArgument,
            "{self:?} takes {} views when a pass begins, not {}", expected.len(), views.len();
            "pass views to `PassBegin::views` for an imageless framebuffer, and only then");
        for (view, outline) in views.iter().zip(expected) {
            ensure!(Outline::of(view) == *outline, InvalidArgument,
                "{view:?} is {:?}, but {self:?} was made for {outline:?}", Outline::of(view);
                "make the framebuffer again, as in a `PerSwapchain`");
        }
        Ok(())
    }
}
