//! The book's two loops.

use anyhow::{Context, Result, ensure};
use vk_base::*;
use workload::frame::{Loop, Push, SIZE};
use workload::{Frames, Picture};

const FRAGMENT: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

struct Set {
    fence: Fence,
    image_is_available: Semaphore,
    rendering_is_over: Semaphore,
    commands: CommandBuffer,
}

pub struct RenderLoop<'a> {
    base: GraphicsBase,
    window: Option<&'a mut Window>,
    kind: Loop,
    render_pass: RenderPass,
    pipeline: Pipeline,
    framebuffers: SwapchainFramebuffers,
    sets: Vec<Set>,
    current: usize,
    last_push: Push,
}

impl<'a> RenderLoop<'a> {
    pub fn new(window: Option<&'a mut Window>, kind: Loop) -> Result<Self> {
        let base = GraphicsBase::base()?;
        let render_pass = RenderPass::for_screen(base.surface_format().format)?;
        let pipeline =
            Pipeline::graphics(&PipelineLayout::new(&[], &[(FRAGMENT, 0..size_of::<Push>() as u32)])?, &render_pass)
                .shader(ShaderModule::new(&include_spirv!("../../../workload/shaders/frame.vert.spv"))?)
                .shader(ShaderModule::new(&include_spirv!("../../../workload/shaders/frame.frag.spv"))?);
        let pipeline = crate::with_viewport(pipeline, SIZE).build()?;
        let set = |_| {
            let commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
            Ok(Set {
                fence: Fence::new()?,
                image_is_available: Semaphore::new()?,
                rendering_is_over: Semaphore::new()?,
                commands,
            })
        };
        let (sets, framebuffers) = ((0..kind.sets()).map(set).collect::<Result<_>>()?, SwapchainFramebuffers::new());
        Ok(Self {
            base,
            window,
            kind,
            render_pass,
            pipeline,
            framebuffers,
            sets,
            current: 0,
            last_push: Push::default(),
        })
    }
}

impl Frames for RenderLoop<'_> {
    fn frame(&mut self, prepare: &mut dyn FnMut() -> Push) -> Result<()> {
        self.current = (self.current + 1) % self.sets.len();
        let (base, Set { fence, image_is_available, rendering_is_over, commands }) =
            (&self.base, &mut self.sets[self.current]);
        if self.kind == Loop::TwoInFlight {
            fence.wait_and_reset()?;
        }
        ensure!(self.window.as_mut().is_none_or(|window| window.next_frame()), "the window was closed");
        let image = base.swap_image(image_is_available)?.context("there was no image")?;
        self.last_push = prepare();

        let mut recording = commands.begin()?;
        let mut pass =
            recording.begin_render_pass(self.framebuffers.get(&image, &self.render_pass, &[])?, &[Clear::BLACK]);
        pass.bind_pipeline(&self.pipeline);
        pass.push_constants(self.pipeline.layout(), FRAGMENT, 0, &self.last_push);
        pass.draw(3, 1, 0, 0);
        pass.end();
        recording.end()?;

        base.submit_command_buffer_graphics(commands, Some(image_is_available), Some(rendering_is_over), Some(fence))?;
        base.present_image(Some(rendering_is_over))?;
        if self.kind == Loop::OneSet {
            fence.wait_and_reset()?;
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        Ok(self.base.wait_idle()?)
    }

    /// A presented image cannot be read, so the last frame is drawn once more.
    fn picture(&mut self) -> Result<Picture> {
        let (pending, push) = (self.base.screenshot_next_present()?, self.last_push);
        self.frame(&mut || push)?;
        Ok(Picture::from_rgba(pending.get().context("no frame was presented")?.rgba()))
    }
}
