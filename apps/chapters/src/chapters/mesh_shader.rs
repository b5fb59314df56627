//! A land with no vertex buffer. A task shader keeps the tiles that the camera sees and gives the nearer ones more
//! triangles, and a mesh shader builds each tile and colours each of its triangles.

use glam::{Quat, vec3};
use shell::Host;
use vk_base::vk;
use vk_base::{
    Access, Barrier, Clear, Feature, PassTarget, PerFormat, PerSwapchain, Pipeline, PipelineLayout, Rendering,
    RenderingAttachment, Result,
};
use vk_plus::DepthStencilAttachment;

use crate::support::{App, backdrop, each_frame, for_screen, shader, solids};

/// Each is one workgroup of the task shader.
const ROWS: u32 = 32;

pub fn main(app: &App) -> Result<()> {
    let features = [Feature::MeshShader, Feature::TaskShader, Feature::DynamicRendering];
    app.run_with(features.into_iter().fold(app.flags.graphics(), |all, each| all.require_feature(each)), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    let (task, mesh, fragment) = (shader!("land.task")?, shader!("land.mesh")?, shader!("land.frag")?);
    let layout = PipelineLayout::from_shaders([&task, &mesh, &fragment]).build()?;
    let (depth_format, mut pipelines, mut depths) = (vk_plus::formats::depth()?, PerFormat::new(), PerSwapchain::new());

    each_frame(host, |recording, image, moment| {
        let pipeline = pipelines.get(image, |swapchain| {
            let target = PassTarget::dynamic(&[swapchain.format()], Some(depth_format), vk::SampleCountFlags::TYPE_1);
            Pipeline::graphics(&layout, target)
                .shader(&task)
                .shader(&mesh)
                .shader(for_screen(&fragment, swapchain))
                .depth_test(vk::CompareOp::LESS)
                .build()
        })?;
        let depth = depths.get(image, |swapchain| {
            DepthStencilAttachment::new(depth_format, swapchain.extent(), Default::default())
        })?;
        let eye = Quat::from_rotation_y(0.15 * moment.seconds) * vec3(1.5, 3.0, 5.2);

        recording.pipeline_barrier(&[
            Barrier::image(image.image(), Access::NONE, Access::COLOR_ATTACHMENT),
            Barrier::image(depth.image(), Access::NONE, Access::DEPTH_STENCIL_ATTACHMENT),
        ]);
        let colors = [RenderingAttachment::clear(image.view(), backdrop(image))];
        let depth = RenderingAttachment::clear(depth, Clear::FAR).discard();
        let mut pass = recording.begin_rendering(Rendering::new(&colors).depth_stencil(depth));
        pass.bind_pipeline(pipeline);
        pass.push_constants(&layout, layout.push_constant_stages(), 0, &solids::camera(eye, moment.aspect));
        pass.draw_mesh_tasks(ROWS, 1, 1);
        pass.end();
        recording.pipeline_barrier(&[Barrier::image(image.image(), Access::COLOR_ATTACHMENT, Access::PRESENT)]);
        Ok(())
    })
}
