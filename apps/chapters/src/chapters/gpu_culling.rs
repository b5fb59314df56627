//! A compute shader lists the towers that a turning camera can see, and one command draws however many that is.
//! The picture is taken from above, so the empty plots show what was culled.

use glam::{Mat4, Quat, Vec3, Vec4, vec3};
use shell::Host;
use vk_base::vk::{self, BufferUsageFlags as Usage, ShaderStageFlags as Stage};
use vk_base::{
    Access, Barrier, Binding, Buffer, Clear, Descriptor, DescriptorPool, DescriptorSetLayout, Feature, MemoryLocation,
    PassTarget, PerFormat, PerSwapchain, Pipeline, PipelineLayout, Rendering, RenderingAttachment, Result,
};
use vk_plus::{DepthStencilAttachment, StorageBuffer, Uploader, VertexBuffer};

use crate::support::{App, backdrop, each_frame, for_screen, paint, shader, solids};

const SIDE: u32 = 24;
const TOWERS: u32 = SIDE * SIDE;
const STRIDE: usize = size_of::<vk::DrawIndirectCommand>();

/// The vertices of all towers and then of their plots, and a sphere around each tower.
fn city() -> (Vec<solids::Vertex>, Vec<Vec4>) {
    let (mut towers, mut plots, mut spheres) = (Vec::new(), Vec::new(), Vec::new());
    let mut random = fastrand::Rng::with_seed(3);
    for index in 0..TOWERS {
        let place = (vec3((index % SIDE) as f32, 11.5, (index / SIDE) as f32) - 11.5) * 0.4;
        let half_size = vec3(0.14, 0.08 + 0.4 * random.f32().powi(3), 0.14);
        let (center, color) = (place + Vec3::Y * half_size.y, paint::palette(0.13 * place.length()));
        towers.extend(solids::cuboid(center, half_size, Quat::IDENTITY, color));
        plots.extend(solids::cuboid(place, vec3(0.17, 0.01, 0.17), Quat::IDENTITY, 7.0 * paint::NIGHT));
        spheres.push(center.extend(half_size.length()));
    }
    ([towers, plots].concat(), spheres)
}

pub fn main(app: &App) -> Result<()> {
    let graphics = app.flags.graphics().require_feature(Feature::DynamicRendering);
    app.run_with(graphics.require_feature(Feature::DrawIndirectCount), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let (mut uploader, (vertices, spheres)) = (Uploader::new()?, city());
    let (vertices, spheres) =
        (VertexBuffer::new(&mut uploader, &vertices)?, StorageBuffer::new(&mut uploader, &spheres)?);
    uploader.submit()?;
    // The count, and then room for a draw of every tower. The CPU never learns how many there are.
    let usage = Usage::STORAGE_BUFFER | Usage::INDIRECT_BUFFER | Usage::TRANSFER_DST;
    let visible = Buffer::new(4 + u64::from(TOWERS) * STRIDE as u64, usage, MemoryLocation::Device)?;

    let bindings = [0, 1].map(|number| Binding::new(number, vk::DescriptorType::STORAGE_BUFFER, Stage::COMPUTE));
    let set_layout = DescriptorSetLayout::new(&bindings)?;
    let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
    set.write(0, Descriptor::buffer(&spheres))?;
    set.write(1, Descriptor::buffer(&visible))?;
    let stages = Stage::COMPUTE | Stage::VERTEX;
    let layout = PipelineLayout::new(&[&set_layout], &[(stages, 0..size_of::<Mat4>() as u32)])?;
    let culling = Pipeline::compute(&layout, shader!("culling.comp")?).build()?;
    let (depth_format, mut pipelines, mut depths) = (vk_plus::formats::depth()?, PerFormat::new(), PerSwapchain::new());

    each_frame(host, |recording, image, moment| {
        let pipeline = pipelines.get(image, |swapchain| {
            let target = PassTarget::dynamic(&[swapchain.format()], Some(depth_format), vk::SampleCountFlags::TYPE_1);
            Pipeline::graphics(&layout, target)
                .shader(shader!("solid.vert")?)
                .shader(for_screen(&shader!("sunlit.frag")?, swapchain))
                .vertex_input(solids::vertex_input())
                .depth_test(vk::CompareOp::LESS)
                .build()
        })?;
        let depth = depths.get(image, |swapchain| {
            DepthStencilAttachment::new(depth_format, swapchain.extent(), Default::default())
        })?;
        let watcher = Quat::from_rotation_y(0.4 * moment.seconds) * vec3(-3.2, 0.3, 2.4);

        recording.pipeline_barrier(&[Barrier::buffer(&visible, Access::INDIRECT, Access::TRANSFER_WRITE)]);
        recording.fill_buffer(visible.slice(..4), 0);
        let before = Access::TRANSFER_WRITE.and(Access::INDIRECT);
        recording.pipeline_barrier(&[Barrier::buffer(&visible, before, Access::COMPUTE_STORAGE)]);
        recording.bind_pipeline(&culling);
        recording.bind_descriptor_set(&culling, 0, &set);
        recording.push_constants(&layout, stages, 0, &solids::camera(watcher, 0.9));
        recording.dispatch(TOWERS.div_ceil(64), 1, 1);
        recording.pipeline_barrier(&[
            Barrier::buffer(&visible, Access::COMPUTE_STORAGE, Access::INDIRECT),
            Barrier::image(image.image(), Access::NONE, Access::COLOR_ATTACHMENT),
            Barrier::image(depth.image(), Access::NONE, Access::DEPTH_STENCIL_ATTACHMENT),
        ]);

        let colors = [RenderingAttachment::clear(image.view(), backdrop(image))];
        let depth = RenderingAttachment::clear(depth, Clear::FAR).discard();
        let mut pass = recording.begin_rendering(Rendering::new(&colors).depth_stencil(depth));
        pass.bind_pipeline(pipeline);
        pass.push_constants(&layout, stages, 0, &solids::camera(vec3(0.0, 5.5, 6.0), moment.aspect));
        pass.bind_vertex_buffer(0, &vertices);
        pass.draw(36 * TOWERS, 1, 36 * TOWERS, 0);
        pass.draw_indirect_count(visible.slice(4..), &visible, STRIDE);
        pass.end();
        recording.pipeline_barrier(&[Barrier::image(image.image(), Access::COLOR_ATTACHMENT, Access::PRESENT)]);
        Ok(())
    })
}
