//! A descriptor set for each material.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use bytemuck::{NoUninit, Pod, Zeroable};
use glam::{Mat3, Vec3};
use viewer::load::Progress;
use viewer::model::{self, AlphaMode, Filter, Material, Model, Wrap};
use vk_base::{
    Descriptor, DescriptorPool, DescriptorSet, DescriptorSetLayout, Feature, GraphicsBase, Result, Sampler, vk,
};
use vk_plus::image_file::Pixels;
use vk_plus::{Texture, Uploader};

use super::pipelines::write_all;
use super::textures;

/// A blended surface casts a shadow where its alpha is at least this.
const SHADOW_CUTOFF: f32 = 0.5;

/// The `Material` of `material.glsl`.
#[derive(Clone, Copy, NoUninit)]
#[repr(C)]
struct Factors {
    base_color: [f32; 4],
    emissive: Vec3,
    alpha_cutoff: f32,
    metallic: f32,
    roughness: f32,
    normal_scale: f32,
    occlusion_strength: f32,
    mappings: [Mapping; 5],
    is_unlit: u32,
    padding: [u32; 3],
}

/// The materials in a uniform block.
pub const PAGE: usize = 64;

const PAGE_SIZE: u64 = (PAGE * size_of::<Factors>()) as u64;

// Every device allows a block of that size, at any multiple of it.
const _: () = assert!(PAGE_SIZE <= 16384 && PAGE_SIZE.is_multiple_of(256));

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Mapping {
    u: Vec3,
    is_present: u32,
    v: Vec3,
    tex_coord: u32,
}

impl Factors {
    fn of(material: &Material) -> Self {
        Self {
            base_color: material.base_color.into(),
            emissive: material.emissive,
            alpha_cutoff: if let AlphaMode::Mask(cutoff) = material.alpha_mode { cutoff } else { SHADOW_CUTOFF },
            metallic: material.metallic,
            roughness: material.roughness,
            normal_scale: material.normal_scale,
            occlusion_strength: material.occlusion_strength,
            mappings: material.textures.map(|texture| {
                let (is_present, texture) = (texture.is_some().into(), texture.unwrap_or_default());
                let matrix = Mat3::from(texture.transform);
                Mapping { u: matrix.row(0), is_present, v: matrix.row(1), tex_coord: texture.tex_coord as u32 }
            }),
            is_unlit: material.is_unlit.into(),
            padding: [0; 3],
        }
    }
}

/// The sets of `material.glsl`, in the order of the model's materials.
pub fn upload(
    model: &Model,
    layout: &DescriptorSetLayout,
    uploader: &mut Uploader,
    progress: &Progress,
) -> Result<Vec<DescriptorSet>> {
    let textures = textures::upload(model, uploader, progress)?;
    // Never sampled, but a binding that a shader mentions must hold something.
    let stand_in = Texture::builder().build(uploader, &Pixels::from_rgba8([1, 1], [255; 4])?)?;
    let mut factors = Vec::from_iter(model.materials.iter().map(Factors::of));
    factors.resize(factors.len().next_multiple_of(PAGE), Factors::of(&Material::default()));
    let factors = uploader.create_buffer(vk::BufferUsageFlags::UNIFORM_BUFFER, &factors)?;
    let pool = DescriptorPool::for_layout(layout, model.materials.len() as u32)?;

    let (mut sets, mut samplers) = (Vec::new(), HashMap::new());
    for (index, material) in model.materials.iter().enumerate() {
        let start = (index / PAGE) as u64 * PAGE_SIZE;
        let mut descriptors = vec![Descriptor::buffer(factors.slice(start..start + PAGE_SIZE))];
        for (texture, is_srgb) in material.textures.into_iter().zip(Material::IS_SRGB) {
            let sampler = match samplers.entry(texture.unwrap_or_default().sampler) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => sampler(entry.key()).map(|sampler| entry.insert(sampler))?,
            };
            let view = texture.map_or(&stand_in, |texture| &textures[&(texture.image, is_srgb)]);
            descriptors.push(Descriptor::combined(view, sampler));
        }
        sets.push(write_all(pool.allocate(layout)?, descriptors)?);
    }
    Ok(sets)
}

fn sampler(wanted: &model::Sampler) -> Result<Sampler> {
    let filter = |filter| if filter == Filter::Nearest { vk::Filter::NEAREST } else { vk::Filter::LINEAR };
    let [u, v] = wanted.wrap.map(|wrap| match wrap {
        Wrap::Repeat => vk::SamplerAddressMode::REPEAT,
        Wrap::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
        Wrap::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
    });
    let builder = Sampler::builder().filter(filter(wanted.magnify), filter(wanted.minify)).address_modes([u, v, u]);
    let builder = builder.mipmap_mode(match wanted.mipmap {
        Filter::Nearest => vk::SamplerMipmapMode::NEAREST,
        Filter::Linear => vk::SamplerMipmapMode::LINEAR,
    });

    let base = GraphicsBase::base()?;
    let is_gpu = base.device_info().properties().device_type != vk::PhysicalDeviceType::CPU;
    if wanted.ignores_mipmaps {
        // With a limit of 0 the minifying filter would never be chosen.
        builder.lod_range(0.0, 0.25).build()
    } else if [wanted.magnify, wanted.minify] == [Filter::Linear; 2]
        && is_gpu
        && base.has_feature(Feature::SamplerAnisotropy)
    {
        // A software driver pays dearly for this.
        builder.anisotropy(base.limits().max_sampler_anisotropy.min(8.0)).build()
    } else {
        builder.build()
    }
}
