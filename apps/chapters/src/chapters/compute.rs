//! Stars that the compute queue moves and the graphics queue draws. Their buffer changes hands twice in each frame.

use std::f32::consts::PI;
use std::mem::offset_of;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec4, vec3};
use shell::Host;
use vk_base::vk::{self, BufferUsageFlags as Usage, PipelineStageFlags as Wait, ShaderStageFlags as Stage};
use vk_base::{
    Access, Barrier, Binding, Blend, Clear, CommandPool, Descriptor, DescriptorPool, DescriptorSetLayout,
    FramesInFlight, Pipeline, PipelineLayout, Result, Semaphore, Submit, VertexInput,
};
use vk_plus::{StorageBuffer, Uploader};

use crate::support::{App, FRAMES_IN_FLIGHT, LightBuffer, Moment, paint, shader};

const STARS: u32 = 12_000;
const WORKGROUP: u32 = 64;

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Star {
    position: Vec2,
    angular_speed: f32,
    size: f32,
    color: Vec4,
}

/// Two spiral arms, and first of all a bright star whose orbit is easy to check.
fn galaxy() -> Vec<Star> {
    let mut random = fastrand::Rng::with_seed(7);
    let others = (1..STARS).map(|index| {
        let (radius, scatter) = (random.f32().powf(1.2), (2.0 * random.f32() - 1.0).powi(3));
        let position =
            Vec2::from_angle(PI * (index % 2) as f32 - 6.5 * radius + 1.5 * scatter) * (radius + 0.04 * random.f32());
        let color = vec3(1.0, 0.5, 0.2).lerp(vec3(0.15, 0.35, 1.0), (1.8 * radius).min(1.0)) * (0.03 + 0.22 * radius);
        Star {
            position,
            angular_speed: 0.3 - 0.05 * radius,
            size: 0.008 + 0.016 * random.f32().powi(3),
            color: color.extend(0.0),
        }
    });
    let first = Star { position: Vec2::new(0.8, 0.0), angular_speed: 1.0, size: 0.03, color: Vec4::ONE };
    [first].into_iter().chain(others).collect()
}

fn star_pipeline(light: &LightBuffer) -> Result<Pipeline> {
    let input = VertexInput::per_instance(size_of::<Star>())
        .attribute(0, vk::Format::R32G32_SFLOAT, offset_of!(Star, position))
        .attribute(1, vk::Format::R32_SFLOAT, offset_of!(Star, size))
        .attribute(2, vk::Format::R32G32B32_SFLOAT, offset_of!(Star, color));
    Pipeline::graphics(&Moment::layout(&[], Stage::VERTEX)?, &light.render_pass)
        .shader(shader!("particles.vert")?)
        .shader(shader!("brush.frag")?)
        .vertex_input(input)
        .blend(Blend::ADDITIVE)
        .build()
}

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().prefer_dedicated_compute_queue(true), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let base = host.base().clone();
    let (graphics, compute) = (base.queue_family_graphics(), base.queue_family_compute());
    log::info!("family {compute} computes and family {graphics} draws");
    let mut uploader = Uploader::new()?;
    let stars = StorageBuffer::with_usage(&mut uploader, Usage::VERTEX_BUFFER, &galaxy())?;
    uploader.submit()?;

    let set_layout = DescriptorSetLayout::new(&[Binding::new(0, vk::DescriptorType::STORAGE_BUFFER, Stage::COMPUTE)])?;
    let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
    set.write(0, Descriptor::buffer(&stars))?;
    let layout = PipelineLayout::new(&[&set_layout], &[(Stage::COMPUTE, 0..4)])?;
    let mut light = LightBuffer::new()?;
    let (mover, painter) = (Pipeline::compute(&layout, shader!("particles.comp")?).build()?, star_pipeline(&light)?);

    // A transfer is one barrier recorded twice, by the queue that releases and by the one that acquires,
    // with a semaphore between the two. Within one family it is an ordinary barrier.
    let to_compute = Barrier::buffer(&stars, Access::VERTEX_INPUT, Access::COMPUTE_STORAGE);
    let to_graphics = Barrier::buffer(&stars, Access::COMPUTE_STORAGE, Access::VERTEX_INPUT);
    let (moved, drawn) = (Semaphore::new()?, Semaphore::new()?);
    let mut first_release = CommandPool::new(graphics)?.allocate()?;
    let mut recording = first_release.begin()?;
    recording.pipeline_barrier(&[to_compute.release(graphics, compute)]);
    recording.end()?;
    base.submit_command_buffer_graphics(&first_release, None, Some(&drawn), None)?;

    let compute_pool = CommandPool::new(compute)?;
    let (mut frames, mut simulated) = (FramesInFlight::new(FRAMES_IN_FLIGHT, |_| compute_pool.allocate())?, 0.0);
    while host.next_frame() {
        let frame = frames.next_frame()?;
        let Some(image) = base.swap_image(frame.image_is_available)? else { continue };
        let moment = Moment::new(&image, host.seconds());

        let mut recording = frame.data.begin()?;
        recording.pipeline_barrier(&[to_compute.acquire(graphics, compute)]);
        recording.bind_pipeline(&mover);
        recording.bind_descriptor_set(&mover, 0, &set);
        recording.push_constants(&layout, Stage::COMPUTE, 0, &(moment.seconds - simulated));
        recording.dispatch(STARS.div_ceil(WORKGROUP), 1, 1);
        recording.pipeline_barrier(&[to_graphics.release(compute, graphics)]);
        recording.end()?;
        base.submit_command_buffer_compute(frame.data, Some(&drawn), Some(&moved), None)?;
        simulated = moment.seconds;

        let mut recording = frame.commands.begin()?;
        recording.pipeline_barrier(&[to_graphics.acquire(compute, graphics)]);
        light.draw(&mut recording, &image, Clear::Color(paint::NIGHT.extend(1.0).into()), |pass| {
            pass.bind_pipeline(&painter);
            pass.push_constants(painter.layout(), Stage::VERTEX, 0, &moment);
            pass.bind_vertex_buffer(0, &stars);
            pass.draw(6, STARS, 0, 0);
        })?;
        recording.pipeline_barrier(&[to_compute.release(graphics, compute)]);
        recording.end()?;
        let waits = Submit::new()
            .wait(frame.image_is_available, Wait::COLOR_ATTACHMENT_OUTPUT)
            .wait(&moved, Wait::ALL_COMMANDS);
        base.submit_graphics(
            &waits.commands(frame.commands).signal(&drawn).signal(frame.rendering_is_over).fence(frame.fence),
        )?;
        base.present_image(Some(frame.rendering_is_over))?;
    }
    Ok(())
}
