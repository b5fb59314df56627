//! The Vulkan objects of one run of a program.

use super::program::*;
use crate::support::*;

pub struct Objects<'a> {
    pub shaders: &'a Shaders,
    buffers: Vec<Option<Buffer>>,
    images: Vec<Option<Image>>,
    pub events: Vec<Event>,
}

pub struct PassObjects {
    pub views: Vec<ImageView>,
    /// `None` for dynamic rendering.
    pub framebuffer: Option<Framebuffer>,
    pub subpasses: Vec<SubpassObjects>,
}

pub struct SubpassObjects {
    pub target: PassTarget,
    pub draws: Vec<(Pipeline, DescriptorSet)>,
}

impl<'a> Objects<'a> {
    pub fn new(program: &Program, shaders: &'a Shaders) -> Result<Self> {
        let (mut buffers, mut images) = (Vec::new(), Vec::new());
        for (resource, is_concurrent) in program.is_concurrent.into_iter().enumerate() {
            let (whole, name) = (Span::whole(resource), format!("resource {resource}"));
            let kind = whole.kind();
            let mut buffer = Buffer::builder(whole.size(), EVERY_BUFFER_USAGE);
            let mut image = Image::builder(kind.format(), [IMAGE_SIZE; 2], every_usage(kind.format(), kind.samples()))
                .mip_levels(whole.levels.end)
                .layers(whole.layers.end)
                .samples(kind.samples());
            if is_concurrent {
                buffer = buffer.concurrent();
                image = image.concurrent();
            }
            buffers.push(if kind.is_image() { None } else { Some(buffer.build()?.named(&name)) });
            images.push(if kind.is_image() { Some(image.build()?.named(&name)) } else { None });
        }
        let events = (0..program.event_count).map(|_| Event::new()).collect::<Result<_>>()?;
        Ok(Self { shaders, buffers, images, events })
    }

    pub fn buffer(&self, span: &Span) -> &Buffer {
        self.buffers[span.resource].as_ref().unwrap()
    }

    pub fn slice(&self, span: &Span) -> BufferSlice<'_> {
        self.buffer(span).slice(span.bytes())
    }

    pub fn image(&self, span: &Span) -> &Image {
        self.images[span.resource].as_ref().unwrap()
    }

    fn view(&self, span: &Span, aspects: Aspect) -> ImageView {
        let view = ImageView::builder(self.image(span)).view_type(vk::ImageViewType::TYPE_2D).aspects(aspects);
        view.mip_levels(span.levels.clone()).layers(span.layers.clone()).build().unwrap()
    }

    pub fn set(&self, descriptors: &[(u32, Use)], input: Option<&ImageView>) -> DescriptorSet {
        self.shaders.set(descriptors.iter().map(|(number, Use { span, access, .. })| {
            let view = || self.view(span, span.kind().aspects() & !Aspect::STENCIL);
            let descriptor = match *number {
                binding::TEXTURE => self.shaders.texture(&view()).layout(access.layout()),
                binding::STORAGE_IMAGE => Descriptor::image(&view()),
                binding::INPUT => Descriptor::image(input.unwrap()),
                _ => Descriptor::buffer(self.slice(span)),
            };
            (*number, descriptor)
        }))
    }

    pub fn pass(&self, pass: &PassPlan) -> PassObjects {
        let views: Vec<_> =
            pass.attachments.iter().map(|each| self.view(&each.span, each.span.kind().aspects())).collect();
        let framebuffer = (!pass.is_dynamic)
            .then(|| Framebuffer::new(&render_pass(pass), &views.iter().collect::<Vec<_>>()).unwrap());
        let subpass_objects = |(index, subpass): (u32, &SubpassPlan)| {
            let target = match &framebuffer {
                Some(framebuffer) => framebuffer.render_pass().subpass(index),
                None => PassTarget::dynamic(&[RGBA], subpass.depth.map(|_| DEPTH_STENCIL), views[0].image().samples()),
            };
            let draw_objects = |draw: &Draw| {
                let painter = self.shaders.painter(target.clone(), draw.shaders);
                let painter = match subpass.depth {
                    Some(_) if subpass.is_depth_read_only => painter.depth_test_without_write(vk::CompareOp::LESS),
                    Some(_) => painter.depth_test(vk::CompareOp::LESS),
                    None => painter,
                };
                (painter.build().unwrap(), self.set(&draw.descriptors, subpass.input.map(|input| &views[input])))
            };
            SubpassObjects { draws: subpass.draws.iter().map(draw_objects).collect(), target }
        };
        let subpasses = (0..).zip(&pass.subpasses).map(subpass_objects).collect();
        PassObjects { views, framebuffer, subpasses }
    }
}

fn render_pass(pass: &PassPlan) -> RenderPass {
    let mut builder = RenderPass::builder();
    for each in &pass.attachments {
        let kind = each.span.kind();
        let attachment = Attachment::new(kind.format(), each.final_layout).samples(kind.samples());
        builder =
            builder.attachment(attachment.initial_layout(each.initial_layout).load_op(each.load).store_op(each.store));
    }
    for each in &pass.subpasses {
        let subpass = match each.resolve {
            Some(into) => Subpass::new().resolved_color(each.color as u32, into as u32),
            None => Subpass::new().color(each.color as u32),
        };
        let subpass = match each.depth {
            Some(depth) if each.is_depth_read_only => subpass.read_only_depth_stencil(depth as u32),
            Some(depth) => subpass.depth_stencil(depth as u32),
            None => subpass,
        };
        builder = builder.subpass(each.input.iter().fold(subpass, |subpass, &input| subpass.input(input as u32)));
    }
    for &DependencyPlan { subpasses: [from, to], source, destination } in &pass.dependencies {
        builder = builder.dependency(Dependency::new(from, to, source, destination));
    }
    builder.build().unwrap()
}

/// A semaphore for one wait. A timeline is raised from 0 to 1.
pub enum Signal {
    Binary(Semaphore),
    Timeline(TimelineSemaphore),
}
