//! Chapter 8-1: a canvas that keeps what is painted on it, and is then shown as a texture. Drag to paint.

use bytemuck::NoUninit;
use glam::{Vec2, Vec3, vec2};
use shell::Host;
use vk_base::glfw::MouseButton;
use vk_base::vk::{self, ImageUsageFlags as Usage};
use vk_base::{Access, Barrier, Blend, Clear, Framebuffer, FramesInFlight, Pipeline, PipelineLayout, Result, Sampler};
use vk_plus::ColorAttachment;

use crate::support::{FRAMES_IN_FLIGHT, Screen, TextureSets, paint, shader};

const CANVAS: [u32; 2] = [1280, 720];
const FORMAT: vk::Format = vk::Format::R8G8B8A8_SRGB;

/// The push constants of `brush.vert`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Dab {
    center: Vec2,
    radius: Vec2,
    paint: Vec3,
}

/// Dabs along a line, close enough to merge.
fn stroke(from: Vec2, to: Vec2, pixels: f32, hue: f32) -> impl Iterator<Item = Dab> {
    let radius = 2.0 * pixels / Vec2::from(CANVAS.map(|side| side as f32));
    let count = (3.0 * ((to - from) / radius).length()).clamp(1.0, 1000.0) as u32;
    (1..=count).map(move |dab| Dab {
        center: from.lerp(to, dab as f32 / count as f32),
        radius,
        paint: paint::palette(hue),
    })
}

/// Something to begin with.
fn flourish() -> impl Iterator<Item = Dab> {
    let at = |t: f32| vec2(1.4 * t - 0.7 + 0.17 * (38.0 * t).sin(), (38.0 * t).cos() * (0.2 + 0.5 * (3.1 * t).sin()));
    let times = (0..300_u16).map(|step| f32::from(step) / 300.0);
    times.flat_map(move |t| stroke(at(t), at(t + 1.0 / 300.0), 15.0 + 9.0 * (38.0 * t + 0.8).sin(), t))
}

/// Where the cursor is, from -1 to 1, while it paints.
fn brush(host: &Host) -> Option<Vec2> {
    let window = host.window().filter(|window| window.is_button_down(MouseButton::Button1))?;
    let size = Vec2::from(window.framebuffer_size().map(|side| side.max(1) as f32));
    Some(Vec2::from(window.cursor_position()) / size * 2.0 - 1.0)
}

pub fn draw(host: &mut Host) -> Result<()> {
    let canvas = ColorAttachment::new(FORMAT, CANVAS, Usage::SAMPLED | Usage::TRANSFER_DST)?;
    vk_plus::execute_graphics(|recording| {
        recording.pipeline_barrier(&[Barrier::image(canvas.image(), Access::NONE, Access::TRANSFER_WRITE)]);
        recording.clear_image(canvas.image(), Clear::Color(paint::CREAM.extend(1.0).into()));
        recording.pipeline_barrier(&[Barrier::image(canvas.image(), Access::TRANSFER_WRITE, Access::FRAGMENT_SAMPLED)]);
        Ok(())
    })?;

    // This pass loads the canvas in place of clearing it, and leaves it ready to be sampled.
    let render_pass = vk_plus::render_passes::canvas(FORMAT)?;
    let framebuffer = Framebuffer::new(&render_pass, &[&canvas])?;
    let brush_layout = PipelineLayout::new(&[], &[(vk::ShaderStageFlags::VERTEX, 0..size_of::<Dab>() as u32)])?;
    let brush_pipeline = Pipeline::graphics(&brush_layout, &render_pass)
        .shader(shader!("brush.vert")?)
        .shader(shader!("brush.frag")?)
        .blend(Blend::PREMULTIPLIED_ALPHA)
        .build()?;

    let sets = TextureSets::new()?;
    let (set, layout) = (sets.of(&canvas, &Sampler::new()?)?, PipelineLayout::new(&[&sets.layout], &[])?);
    let mut screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("picture.frag")?);
    let mut frames = FramesInFlight::new(FRAMES_IN_FLIGHT, |_| Ok(()))?;
    let (mut wet, mut last) = (Vec::from_iter(flourish()), None);

    while host.next_frame() {
        let now = brush(host);
        if let Some(to) = now {
            wet.extend(stroke(last.unwrap_or(to), to, 16.0, 0.2 * host.seconds()));
        }
        last = now;
        frames.draw(|recording, image, ()| {
            let mut pass = recording.begin_render_pass(&framebuffer, &[]);
            pass.bind_pipeline(&brush_pipeline);
            for dab in wet.drain(..) {
                pass.push_constants(&brush_layout, vk::ShaderStageFlags::VERTEX, 0, &dab);
                pass.draw(6, 1, 0, 0);
            }
            pass.end();

            let mut pass = screen.begin(recording, image)?;
            pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[&set], &[]);
            pass.draw(3, 1, 0, 0);
            Ok(())
        })?;
    }
    Ok(())
}
