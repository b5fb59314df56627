//! The triangle in a window from winit, with no GLFW.
#![forbid(unsafe_code)]

use std::process::ExitCode;
use std::rc::Rc;

use vk_base::{
    BaseGuard, Clear, FramesInFlight, GraphicsBase, PerFormat, Pipeline, PipelineLayout, RenderPass, ShaderModule,
    Swapchain, SwapchainFramebuffers, include_spirv,
};
use winit::application::ApplicationHandler;
use winit::dpi::LogicalSize;
use winit::event::WindowEvent;
use winit::event_loop::{ActiveEventLoop, EventLoop};
use winit::window::{Window, WindowId};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn scene(swapchain: &Swapchain) -> vk_base::Result<(RenderPass, Pipeline)> {
    let vertex = ShaderModule::new(&include_spirv!("../../../shaders/triangle.vert.spv"))?;
    let fragment = ShaderModule::new(&include_spirv!("../../../shaders/triangle.frag.spv"))?;
    let render_pass = RenderPass::for_screen(swapchain.format())?;
    let fragment = fragment.stage().constant(0, swapchain.needs_srgb_encoding());
    let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, &render_pass).shader(vertex).shader(fragment);
    Ok((render_pass, pipeline.build()?))
}

struct Renderer {
    frames: FramesInFlight,
    scenes: PerFormat<(RenderPass, Pipeline)>,
    framebuffers: SwapchainFramebuffers,
    window: Rc<Window>,
    guard: BaseGuard,
}

impl Renderer {
    fn open(event_loop: &ActiveEventLoop) -> Result<Self> {
        let options = Window::default_attributes().with_title("winit-triangle");
        let window = Rc::new(event_loop.create_window(options.with_inner_size(LogicalSize::new(640, 360)))?);
        // The guard holds its clone until the surface is gone, so the fields can drop in any order.
        let guard = GraphicsBase::builder().start_with_window(Rc::clone(&window), window.inner_size().into())?;
        let frames = FramesInFlight::new(2, |_| Ok(()))?;
        Ok(Self { frames, scenes: PerFormat::new(), framebuffers: SwapchainFramebuffers::new(), window, guard })
    }

    fn draw(&mut self) -> Result<()> {
        let was_drawn = self.frames.draw(|recording, image, ()| {
            let (render_pass, pipeline) = self.scenes.get(image, scene)?;
            let framebuffer = self.framebuffers.get(image, render_pass, &[])?;
            let mut pass = recording.begin_render_pass(framebuffer, &[Clear::BLACK]);
            pass.bind_pipeline(pipeline);
            pass.draw(3, 1, 0, 0);
            Ok(())
        })?;
        // A window with no area rests until its next `Resized`.
        if was_drawn || !<[u32; 2]>::from(self.window.inner_size()).contains(&0) {
            self.window.request_redraw();
        }
        Ok(())
    }
}

/// The renderer once winit allows a window, or the error that ended the loop.
struct App(Result<Option<Renderer>>);

impl ApplicationHandler for App {
    fn resumed(&mut self, event_loop: &ActiveEventLoop) {
        if let Ok(None) = self.0 {
            self.0 = Renderer::open(event_loop).map(Some).inspect_err(|_| event_loop.exit());
        }
    }

    fn window_event(&mut self, event_loop: &ActiveEventLoop, _: WindowId, event: WindowEvent) {
        let Ok(Some(renderer)) = &mut self.0 else { return };
        match event {
            WindowEvent::Resized(size) => {
                renderer.guard.base().resize(size.into());
                renderer.window.request_redraw();
            }
            WindowEvent::RedrawRequested => {
                if let Err(error) = renderer.draw() {
                    self.0 = Err(error);
                    event_loop.exit();
                }
            }
            WindowEvent::CloseRequested => event_loop.exit(),
            _ => {}
        }
    }

    /// Shuts Vulkan down while the connection to the window system is still open.
    fn exiting(&mut self, _: &ActiveEventLoop) {
        if let Ok(renderer) = &mut self.0 {
            *renderer = None;
        }
    }
}

fn run() -> Result<()> {
    let mut app = App(Ok(None));
    EventLoop::new()?.run_app(&mut app)?;
    app.0.map(drop)
}

fn main() -> ExitCode {
    env_logger::init();
    let Err(error) = run() else { return ExitCode::SUCCESS };
    eprintln!("error: {error}");
    ExitCode::FAILURE
}
