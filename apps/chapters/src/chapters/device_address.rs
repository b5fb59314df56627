//! A tree of pointers. Each generation of branches has a buffer, and each branch holds the address of its parent.

use bytemuck::NoUninit;
use glam::{Vec3, vec3};
use shell::Host;
use vk_base::{Access, Buffer, Feature, PipelineLayout, ResourceUse, Result, vk};

use crate::support::{App, Moment, Screen, each_frame, paint::palette, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;
const USAGE: vk::BufferUsageFlags = vk::BufferUsageFlags::SHADER_DEVICE_ADDRESS;
const GENERATIONS: u32 = 12;

#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Branch {
    parent: vk::DeviceAddress,
    angle: f32,
    size: f32,
    color: Vec3,
    depth: u32,
}

#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Tree {
    branches: vk::DeviceAddress,
    moment: Moment,
}

/// The buffers, and the address of every branch in them.
fn grow() -> Result<(Vec<Buffer>, Vec<vk::DeviceAddress>)> {
    let (mut buffers, mut addresses, mut random) = (Vec::new(), Vec::new(), fastrand::Rng::with_seed(11));
    let bark = vec3(0.2, 0.09, 0.05);
    let mut generation = vec![Branch { parent: 0, angle: 0.0, size: 0.46, color: bark, depth: 0 }];
    for depth in 1..=GENERATIONS {
        let buffer = Buffer::from_data(USAGE, &generation)?;
        let places = (buffer.device_address()?..).step_by(size_of::<Branch>());
        let mut children = Vec::new();
        for (branch, parent) in generation.iter().zip(places) {
            addresses.push(parent);
            for side in [-1.0, 1.0] {
                let (angle, size) = (side * (0.2 + 0.4 * random.f32()), branch.size * (0.68 + 0.17 * random.f32()));
                let color = bark.lerp(palette(0.22 * random.f32()), (depth as f32 / 10.0).powi(3).min(1.0));
                children.push(Branch { parent, angle, size, color, depth });
            }
        }
        buffers.push(buffer);
        generation = children;
    }
    Ok((buffers, addresses))
}

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().require_feature(Feature::BufferDeviceAddress), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let (generations, addresses) = grow()?;
    let list = Buffer::from_data(USAGE, &addresses)?;
    let layout = PipelineLayout::new(&[], &[(STAGE, 0..size_of::<Tree>() as u32)])?;
    let mut screen = Screen::new(&layout, shader!("tree.vert")?, shader!("color.frag")?);

    // The library cannot follow pointers. Once told of these reads, it checks their barriers and keeps the CPU out.
    let read = |buffer| ResourceUse::buffer(buffer, Access::VERTEX_STORAGE_READ);
    let reads: Vec<_> = generations.iter().chain([&list]).map(read).collect();

    each_frame(host, |recording, image, moment| {
        let tree = Tree { branches: list.device_address()?, moment };
        let mut pass = screen.begin(recording, image)?;
        pass.push_constants(&layout, STAGE, 0, &tree);
        pass.declare(&reads);
        pass.draw(6, addresses.len() as u32, 0, 0);
        Ok(())
    })
}
