//! The order of a pose's draws, and the commands for each.

use bytemuck::NoUninit;
use viewer::model::{AlphaMode, Slot};
use viewer::pose::{Draw, Pose};
use vk_base::{Pass, PipelineLayout, vk};

use super::gpu_model::NONE;
use super::pipelines::Variant;
use super::{GpuModel, Shot, materials};

/// An index into the `views` of `frame.glsl`.
#[derive(Clone, Copy)]
pub enum Viewpoint {
    Camera,
    Sun,
    Underside,
}

/// The push constants of `model.vert` and `material.glsl`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
pub struct DrawConstants {
    world: [f32; 16],
    view: u32,
    first_joint: u32,
    first_morph: u32,
    end_morph: u32,
    has_colors: u32,
    place_in_page: u32,
}

/// The opaque draws, by material so that fewer sets are bound, and the blended ones from back to front.
pub fn sort<'a>(gpu: &GpuModel, shot: &Shot<'a>) -> (Vec<&'a Draw>, Vec<&'a Draw>) {
    let material = |draw: &Draw| draw.primitive(&gpu.model).material;
    let (mut blended, mut opaque): (Vec<_>, Vec<_>) =
        shot.pose.draws.iter().partition(|draw| gpu.model.materials[material(draw)].alpha_mode == AlphaMode::Blend);
    opaque.sort_by_key(|draw| material(draw));

    // Clip-space z less w falls with distance under either kind of lens, also behind the eye.
    let to_clip = shot.view.matrix * shot.stage.from_world;
    let nearness = |draw: &Draw| (to_clip.row(2) - to_clip.row(3)).dot(draw.bounds.center().extend(1.0));
    blended.sort_by(|one, other| nearness(one).total_cmp(&nearness(other)));
    (opaque, blended)
}

/// Records draws as the camera sees them, or into a depth map.
pub fn record<'a>(
    pass: &mut Pass<'_>,
    layout: &PipelineLayout,
    gpu: &GpuModel,
    pose: &Pose,
    draws: impl IntoIterator<Item = &'a &'a Draw>,
    viewpoint: Viewpoint,
) {
    let (mut bound_variant, mut bound_material, mut bound_attributes) = (None, None, [None; Slot::ALL.len()]);
    for draw in draws {
        let variant = match viewpoint {
            Viewpoint::Camera => Some(Variant::shaded(&gpu.model, draw)),
            Viewpoint::Sun | Viewpoint::Underside => Variant::depth(&gpu.model, draw),
        };
        let Some(variant) = variant else { continue };
        let primitive = draw.primitive(&gpu.model);

        if bound_variant.replace(variant) != Some(variant) {
            pass.bind_pipeline(&gpu.pipelines[&variant]);
        }
        if bound_material.replace(primitive.material) != Some(primitive.material) {
            let set = &gpu.material_sets[primitive.material];
            pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, layout, 2, &[set], &[]);
        }
        for ((binding, attribute), bound) in (0..).zip(primitive.attributes).zip(&mut bound_attributes) {
            if bound.replace(attribute) != Some(attribute) {
                pass.bind_vertex_buffer(binding, gpu.vertex_buffer(attribute));
            }
        }
        let constants = DrawConstants {
            world: pose.world[draw.node].to_cols_array(),
            view: viewpoint as u32,
            first_joint: draw.first_joint.map_or(NONE, |first| first as u32),
            first_morph: draw.morphs.start as u32,
            end_morph: draw.morphs.end as u32,
            has_colors: primitive.attribute(Slot::Color).is_some().into(),
            place_in_page: (primitive.material % materials::PAGE) as u32,
        };
        pass.push_constants(layout, vk::ShaderStageFlags::VERTEX | vk::ShaderStageFlags::FRAGMENT, 0, &constants);
        let indices = &gpu.index_buffers[primitive.indices];
        pass.bind_index_buffer(indices, indices.index_type());
        pass.draw_indexed(indices.count(), 1, 0, 0, 0);
    }
}
