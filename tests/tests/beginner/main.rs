//! The ten mistakes that a first render loop is likeliest to make. Each error must lead to the fix, which must work.
//! And the guide's programs.
#![forbid(unsafe_code)]

mod guide;

use std::fmt::Debug;

use lab::{Lab, Triangle, headless};
use vk_base::*;

/// Fails unless the call was refused at a line of this file, with these words in its problem and in its remedy.
#[track_caller]
fn explains<T: Debug>(outcome: Result<T>, problem: &str, remedy: &str) {
    let error = outcome.expect_err("the mistake should have been refused");
    println!("{error}");
    assert!(error.problem().contains(problem), "the problem lacks {problem:?}: {error}");
    assert!(error.remedy().contains(remedy), "the remedy lacks {remedy:?}: {error}");
    assert_eq!(error.location().file(), file!(), "{error}");
}

/// The objects of the guide's loop.
struct Loop {
    base: GraphicsBase,
    fence: Fence,
    available: Semaphore,
    rendered: Semaphore,
    commands: CommandBuffer,
}

impl Loop {
    fn acquire(&self) -> Result<SwapchainImage> {
        Ok(self.base.swap_image(&self.available)?.expect("a headless swapchain always has an image"))
    }

    fn record(&mut self) -> Result<()> {
        let image = self.acquire()?;
        Triangle::default().record(&mut self.commands, &image)
    }

    fn submit(&self) -> Result<()> {
        let Self { base, fence, available, rendered, commands } = self;
        base.submit_command_buffer_graphics(commands, Some(available), Some(rendered), Some(fence))
    }

    fn present(&self) -> Result<()> {
        self.base.present_image(Some(&self.rendered))
    }

    fn framebuffer(&self) -> Result<Framebuffer> {
        let image = self.acquire()?;
        Framebuffer::new(&RenderPass::for_screen(image.format())?, &[image.view()])
    }
}

fn check_in(lab: Lab, body: fn(&mut Loop) -> Result<()>) {
    lab.run(|| {
        let guard = headless();
        body(&mut Loop {
            base: guard.base().clone(),
            fence: Fence::new()?,
            available: Semaphore::new()?,
            rendered: Semaphore::new()?,
            commands: CommandPool::new(guard.base().queue_family_graphics())?.allocate()?,
        })
    });
}

fn check(body: fn(&mut Loop) -> Result<()>) {
    check_in(Lab::new(), body);
}

#[test]
fn creating_objects_while_nothing_keeps_vulkan_running() {
    Lab::new().run(|| {
        explains(Fence::new(), "not running", "open a `Window`");
        let _ = headless();
        explains(Fence::new(), "not running", "named variable");
        let _guard = headless();
        Fence::new().map(drop)
    });
}

#[test]
fn forgetting_to_end_the_recording() {
    check(|app| {
        let image = app.acquire()?;
        Triangle::default().draw(&mut app.commands.begin()?, &image)?;
        explains(app.submit(), "no finished recording", "call `end`");
        Triangle::default().record(&mut app.commands, &image)?;
        app.submit()
    });
}

#[test]
fn forgetting_to_reset_the_fence() {
    check(|app| {
        app.record()?;
        app.submit()?;
        app.present()?;
        app.fence.wait()?;
        app.record()?;
        explains(app.submit(), "still signalled", "`wait_and_reset`");
        app.fence.wait_and_reset()?;
        app.submit()
    });
}

#[test]
fn recording_again_without_waiting_for_the_fence() {
    check_in(Lab::new().chaos("none"), |app| {
        let chaos = vk_chaos::Control::attach().unwrap();
        app.record()?;
        chaos.hold();
        app.submit()?;
        explains(app.commands.begin(), "still running", "wait on its submit's fence");
        chaos.release();
        app.fence.wait_and_reset()?;
        app.commands.begin()?.end()
    });
}

#[test]
fn swapping_the_two_semaphores() {
    check(|app| {
        app.record()?;
        let Loop { base, available, rendered, commands, .. } = &*app;
        explains(
            base.submit_command_buffer_graphics(commands, Some(rendered), Some(available), None),
            "nothing has signalled",
            "a submit waits on the one given to `swap_image`",
        );
        app.submit()?;
        explains(
            base.present_image(Some(available)),
            "nothing has signalled",
            "a present on the one that the submit signals",
        );
        app.present()
    });
}

#[test]
fn resubmitting_a_one_time_recording() {
    check(|app| {
        let Loop { base, fence, commands, .. } = app;
        let submit = |commands: &CommandBuffer| {
            base.submit_command_buffer_graphics(commands, None, None, Some(fence))?;
            fence.wait_and_reset().map(drop)
        };
        commands.begin()?.end()?;
        submit(commands)?;
        explains(submit(commands), "for one submit", "`CommandUsage::Reusable`");
        commands.begin_with(CommandUsage::Reusable)?.end()?;
        submit(commands)?;
        submit(commands)
    });
}

#[test]
fn drawing_with_no_pipeline_bound() {
    check(|app| {
        let framebuffer = app.framebuffer()?;
        let mut recording = app.commands.begin()?;
        recording.begin_render_pass(&framebuffer, &[Clear::BLACK]).draw(3, 1, 0, 0);
        explains(recording.end(), "no graphics pipeline", "`bind_pipeline`");
        Triangle::default().record(&mut app.commands, &app.base.current_image().unwrap())
    });
}

#[test]
fn giving_no_clear_value() {
    check(|app| {
        let framebuffer = app.framebuffer()?;
        let mut begin_with = |values: &[Clear]| {
            let mut recording = app.commands.begin()?;
            recording.begin_render_pass(&framebuffer, values).end();
            recording.end()
        };
        explains(begin_with(&[]), "0 clear values", "one value for each attachment");
        begin_with(&[Clear::BLACK])
    });
}

#[test]
fn keeping_a_framebuffer_across_a_resize() {
    check(|app| {
        let stale = app.framebuffer()?;
        app.base.present_image(Some(&app.available))?;
        app.base.resize([32, 32]);
        let image = app.acquire()?;
        let mut recording = app.commands.begin()?;
        recording.begin_render_pass(&stale, &[Clear::BLACK]).end();
        explains(recording.end(), "been rebuilt", "`SwapchainFramebuffers`");
        Triangle::default().record(&mut app.commands, &image)?;
        app.submit()
    });
}

#[test]
fn not_declaring_what_a_shader_reads() {
    check(|app| {
        let vertex = ShaderModule::new(&include_spirv!("../../../shaders/tests/mesh.vert.spv"))?;
        let fragment = ShaderModule::new(&include_spirv!("../../../shaders/tests/paint.frag.spv"))?;
        let render_pass = RenderPass::for_screen(app.base.surface_format().format)?;
        let pipeline = |layout| Pipeline::graphics(layout, &render_pass).shader(&vertex).shader(&fragment);
        let (empty, layout) =
            (PipelineLayout::empty()?, PipelineLayout::new(&[], &[(vk::ShaderStageFlags::FRAGMENT, 0..16)])?);
        let input = || VertexInput::per_vertex(16).attribute(0, vk::Format::R32G32B32A32_SFLOAT, 0);
        explains(pipeline(&layout).build(), "`position` at location 0", "`VertexInput::attribute`");
        explains(pipeline(&empty).vertex_input(input()).build(), "bytes 0..16", "push constant range");
        pipeline(&layout).vertex_input(input()).build().map(drop)
    });
}
