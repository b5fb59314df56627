//! Chapter 7-5: more data than push constants hold, in a buffer that a descriptor set points to.

use bytemuck::{Pod, Zeroable};
use glam::{Vec4, vec4};
use shell::Host;
use vk_base::{Binding, DescriptorPool, DescriptorSetLayout, FramesInFlight, PipelineLayout, Result, vk};
use vk_plus::UniformBuffer;

use crate::support::{FRAMES_IN_FLIGHT, Moment, Screen, paint::palette, shader};

/// In `std140` a `vec3` starts on a multiple of 16 bytes, which `Vec4` sees to.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Blob {
    center_radius: Vec4,
    color: Vec4,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Lamp {
    blobs: [Blob; 12],
    aspect: f32,
    padding: [f32; 3],
}

fn lamp(Moment { aspect, seconds }: Moment) -> Lamp {
    let blobs = std::array::from_fn(|index| {
        let n = index as f32;
        let (x, y) =
            ((n / 5.5 - 1.0) * 0.72 + 0.1 * (0.4 * seconds + n).sin(), (2.3 * n + (0.3 + 0.03 * n) * seconds).sin());
        let radius = 0.21 + 0.07 * (1.7 * n).cos();
        Blob { center_radius: vec4(x * aspect, 0.55 * y, radius, 0.0), color: palette(n / 13.0).extend(0.0) }
    });
    Lamp { blobs, aspect, padding: [0.0; 3] }
}

pub fn draw(host: &mut Host) -> Result<()> {
    // The GPU may still be reading the last frame's values, so each frame in flight has a slot of its own.
    let uniforms = UniformBuffer::<Lamp>::new(FRAMES_IN_FLIGHT as u32)?;
    let mut frames = FramesInFlight::new(FRAMES_IN_FLIGHT, |slot| Ok(slot as u32))?;

    // With a dynamic descriptor one set serves every slot: the offset is given when it is bound.
    let binding = Binding::new(0, vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC, vk::ShaderStageFlags::FRAGMENT);
    let set_layout = DescriptorSetLayout::new(&[binding])?;
    let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
    set.write(0, uniforms.descriptor(0))?;

    let layout = PipelineLayout::new(&[&set_layout], &[])?;
    let mut screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("uniform_buffer.frag")?);
    while host.next_frame() {
        frames.draw(|recording, image, &mut slot| {
            uniforms.write(slot, &lamp(Moment::new(image, host.seconds())))?;
            let mut pass = screen.begin(recording, image)?;
            pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[&set], &[uniforms.offset(slot)]);
            pass.draw(3, 1, 0, 0);
            Ok(())
        })?;
    }
    Ok(())
}
