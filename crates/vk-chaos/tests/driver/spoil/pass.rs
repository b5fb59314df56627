//! An empty render pass instance on one attachment, in each of the ways that Vulkan can begin one.

use super::canvas::{Canvas, GENERAL, Texel, run};
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageAspectFlags as Aspects};

pub const AREA: vk::Rect2D =
    vk::Rect2D { offset: vk::Offset2D { x: 3, y: 2 }, extent: vk::Extent2D { width: 131, height: 7 } };
/// One fewer than the canvas's view has.
const LAYER_COUNT: u32 = 2;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Api {
    RenderPass,
    RenderPass2,
    Imageless,
    Dynamic,
}

pub const APIS: [Api; 4] = [Api::RenderPass, Api::RenderPass2, Api::Imageless, Api::Dynamic];

/// Each pair is for colour or depth, and then for stencil.
#[derive(Clone, Copy, Debug)]
pub struct Pass {
    pub api: Api,
    pub load: [Load; 2],
    pub store: [Store; 2],
    pub initial_layout: [vk::ImageLayout; 2],
    pub view_mask: u32,
    pub is_used: bool,
    pub may_alias: bool,
}

/// Builds a render pass with the structures of either generation.
macro_rules! create_render_pass {
    ($pass:ident, $canvas:ident, $description:ident $reference:ident $subpass:ident, $finish:expr) => {{
        let description = vk::$description::default()
            .flags(if $pass.may_alias { vk::AttachmentDescriptionFlags::MAY_ALIAS } else { Default::default() })
            .format($canvas.info.format)
            .samples($canvas.info.samples)
            .load_op($pass.load[0])
            .store_op($pass.store[0])
            .stencil_load_op($pass.load[1])
            .stencil_store_op($pass.store[1])
            .initial_layout($pass.initial_layout[0])
            .final_layout(GENERAL);
        let index = if $pass.is_used { 0 } else { vk::ATTACHMENT_UNUSED };
        let reference = [vk::$reference::default().attachment(index).layout(GENERAL)];
        let subpass = match $canvas.aspects {
            Aspects::COLOR => vk::$subpass::default().color_attachments(&reference),
            _ => vk::$subpass::default().depth_stencil_attachment(&reference[0]),
        };
        $finish(description, subpass).unwrap()
    }};
}

impl Pass {
    /// It loads and stores everything.
    pub fn keeping(api: Api) -> Self {
        Self {
            api,
            load: [Load::LOAD; 2],
            store: [Store::STORE; 2],
            initial_layout: [GENERAL; 2],
            view_mask: 0,
            is_used: true,
            may_alias: false,
        }
    }

    /// Whether the texel is in a subresource that the pass draws to.
    pub fn is_attached(&self, canvas: &Canvas<'_>, texel: Texel) -> bool {
        let layers = if self.view_mask == 0 { (1 << LAYER_COUNT) - 1 } else { self.view_mask };
        // The canvas's view starts at the second layer.
        texel.level == canvas.view_level() && (layers << 1) >> texel.layer & 1 == 1
    }

    pub fn is_in_area(&self, canvas: &Canvas<'_>, texel: Texel) -> bool {
        self.is_attached(canvas, texel)
            && texel.x.wrapping_sub(AREA.offset.x as u32) < AREA.extent.width
            && texel.y.wrapping_sub(AREA.offset.y as u32) < AREA.extent.height
    }

    /// Fills the canvas, runs the pass, and checks what it has spoiled.
    #[track_caller]
    pub fn assert_spoils(&self, canvas: &Canvas<'_>, is_undefined: impl Fn(Texel) -> bool) {
        canvas.fill();
        match self.api {
            Api::Dynamic => run(canvas.gpu, 0, |commands| self.render(canvas, commands, Default::default(), || ())),
            _ => self.run_render_pass(canvas),
        }
        canvas.assert_spoiled(&format!("{self:?}"), is_undefined);
    }

    /// Records it as dynamic rendering, around what `inside` records.
    pub fn render(
        &self,
        canvas: &Canvas<'_>,
        commands: vk::CommandBuffer,
        flags: vk::RenderingFlags,
        inside: impl FnOnce(),
    ) {
        let attachments = [0, 1].map(|index| {
            vk::RenderingAttachmentInfo::default()
                .image_view(canvas.view)
                .image_layout(GENERAL)
                .load_op(self.load[index])
                .store_op(self.store[index])
        });
        let info = vk::RenderingInfo::default()
            .flags(flags)
            .render_area(AREA)
            .layer_count(LAYER_COUNT)
            .view_mask(self.view_mask);
        let info = match canvas.aspects {
            Aspects::COLOR => info.color_attachments(&attachments[..1]),
            _ => info.depth_attachment(&attachments[0]).stencil_attachment(&attachments[1]),
        };
        unsafe { canvas.gpu.device.cmd_begin_rendering(commands, &info) };
        inside();
        unsafe { canvas.gpu.device.cmd_end_rendering(commands) };
    }

    fn create_render_pass(&self, canvas: &Canvas<'_>) -> vk::RenderPass {
        create_render_pass!(self, canvas, AttachmentDescription AttachmentReference SubpassDescription, |description, subpass| {
            let (descriptions, subpasses, masks) = ([description], [subpass], [self.view_mask]);
            let mut multiview = vk::RenderPassMultiviewCreateInfo::default().view_masks(&masks);
            let info = vk::RenderPassCreateInfo::default().attachments(&descriptions).subpasses(&subpasses);
            unsafe { canvas.gpu.device.create_render_pass(&info.push_next(&mut multiview), None) }
        })
    }

    fn create_render_pass2(&self, canvas: &Canvas<'_>) -> vk::RenderPass {
        let finish = |description: vk::AttachmentDescription2<'static>, subpass: vk::SubpassDescription2<'_>| {
            let mut stencil = vk::AttachmentDescriptionStencilLayout::default()
                .stencil_initial_layout(self.initial_layout[1])
                .stencil_final_layout(GENERAL);
            let differs = self.initial_layout[0] != self.initial_layout[1];
            let descriptions = [if differs { description.push_next(&mut stencil) } else { description }];
            let subpasses = [subpass.view_mask(self.view_mask)];
            let info = vk::RenderPassCreateInfo2::default().attachments(&descriptions).subpasses(&subpasses);
            unsafe { canvas.gpu.device.create_render_pass2(&info, None) }
        };
        create_render_pass!(self, canvas, AttachmentDescription2 AttachmentReference2 SubpassDescription2, finish)
    }

    fn create_framebuffer(&self, canvas: &Canvas<'_>, render_pass: vk::RenderPass) -> vk::Framebuffer {
        let vk::Extent2D { width, height } = canvas.extent(canvas.view_level());
        let (views, formats) = ([canvas.view], [canvas.info.format]);
        let images = [vk::FramebufferAttachmentImageInfo::default()
            .flags(canvas.info.flags)
            .usage(canvas.info.usage)
            .width(width)
            .height(height)
            .layer_count(LAYER_COUNT + 1)
            .view_formats(&formats)];
        let mut images = vk::FramebufferAttachmentsCreateInfo::default().attachment_image_infos(&images);
        let info = vk::FramebufferCreateInfo::default()
            .render_pass(render_pass)
            .width(width)
            .height(height)
            .layers(if self.view_mask == 0 { LAYER_COUNT } else { 1 });
        let info = match self.api {
            Api::Imageless => {
                info.flags(vk::FramebufferCreateFlags::IMAGELESS).attachment_count(1).push_next(&mut images)
            }
            _ => info.attachments(&views),
        };
        unsafe { canvas.gpu.device.create_framebuffer(&info, None) }.unwrap()
    }

    fn run_render_pass(&self, canvas: &Canvas<'_>) {
        let (device, is_first_generation) = (&canvas.gpu.device, self.api == Api::RenderPass);
        let render_pass =
            if is_first_generation { self.create_render_pass(canvas) } else { self.create_render_pass2(canvas) };
        let framebuffer = self.create_framebuffer(canvas, render_pass);
        let (views, zero) = ([canvas.view], [vk::ClearValue::default()]);
        let mut imageless = vk::RenderPassAttachmentBeginInfo::default().attachments(&views);
        let mut info = vk::RenderPassBeginInfo::default()
            .render_pass(render_pass)
            .framebuffer(framebuffer)
            .render_area(AREA)
            .clear_values(&zero);
        if self.api == Api::Imageless {
            info = info.push_next(&mut imageless);
        }
        run(canvas.gpu, 0, |commands| unsafe {
            if is_first_generation {
                device.cmd_begin_render_pass(commands, &info, vk::SubpassContents::INLINE);
                device.cmd_end_render_pass(commands);
            } else {
                device.cmd_begin_render_pass2(commands, &info, &Default::default());
                device.cmd_end_render_pass2(commands, &Default::default());
            }
        });
        unsafe { device.destroy_framebuffer(framebuffer, None) };
        unsafe { device.destroy_render_pass(render_pass, None) };
    }
}
