//! Descriptor sets whose bindings are all of one type.

use std::array;

use anyhow::Result;
use ash::{Device, vk};

use crate::gpu::Gpu;
use crate::image::Access;

pub const TEXTURE: vk::DescriptorType = vk::DescriptorType::COMBINED_IMAGE_SAMPLER;

#[derive(Clone, Copy)]
pub struct SetLayout {
    pub handle: vk::DescriptorSetLayout,
    ty: vk::DescriptorType,
    descriptors: u32,
    pool_flags: vk::DescriptorPoolCreateFlags,
}

/// A layout with one descriptor at each binding from 0 on.
pub fn layout(gpu: &Gpu, ty: vk::DescriptorType, bindings: u32, stage: vk::ShaderStageFlags) -> Result<SetLayout> {
    layout_of_arrays(gpu, ty, bindings, 1, stage)
}

/// A layout with `length` descriptors at each binding from 0 on.
pub fn layout_of_arrays(
    gpu: &Gpu,
    ty: vk::DescriptorType,
    bindings: u32,
    length: u32,
    stage: vk::ShaderStageFlags,
) -> Result<SetLayout> {
    let binding =
        vk::DescriptorSetLayoutBinding::default().descriptor_type(ty).descriptor_count(length).stage_flags(stage);
    let list: Vec<_> = (0..bindings).map(|number| binding.binding(number)).collect();
    let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&list);
    // SAFETY: the description is valid.
    let handle =
        unsafe { gpu.create(&info, Device::create_descriptor_set_layout, Device::destroy_descriptor_set_layout) }?;
    Ok(SetLayout { handle, ty, descriptors: bindings * length, pool_flags: Default::default() })
}

/// A layout with a bindless array of the type [`TEXTURE`] at binding 0, for the fragment stage.
pub fn table_layout(gpu: &Gpu, slots: u32) -> Result<SetLayout> {
    use vk::DescriptorBindingFlags as Flags;
    let binding = vk::DescriptorSetLayoutBinding::default().descriptor_type(TEXTURE).descriptor_count(slots);
    let list = [binding.stage_flags(vk::ShaderStageFlags::FRAGMENT)];
    let flags = [Flags::PARTIALLY_BOUND | Flags::UPDATE_AFTER_BIND | Flags::UPDATE_UNUSED_WHILE_PENDING];
    let mut flags = vk::DescriptorSetLayoutBindingFlagsCreateInfo::default().binding_flags(&flags);
    let info = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL)
        .bindings(&list)
        .push_next(&mut flags);
    // SAFETY: the runner gives tables only to drivers that have these features, and room for them.
    let handle =
        unsafe { gpu.create(&info, Device::create_descriptor_set_layout, Device::destroy_descriptor_set_layout) }?;
    Ok(SetLayout {
        handle,
        ty: TEXTURE,
        descriptors: slots,
        pool_flags: vk::DescriptorPoolCreateFlags::UPDATE_AFTER_BIND,
    })
}

/// Allocates `count` sets from a pool of their own.
pub fn allocate(gpu: &Gpu, layout: SetLayout, count: usize) -> Result<Vec<vk::DescriptorSet>> {
    let sizes = [vk::DescriptorPoolSize { ty: layout.ty, descriptor_count: layout.descriptors * count as u32 }];
    let info =
        vk::DescriptorPoolCreateInfo::default().flags(layout.pool_flags).max_sets(count as u32).pool_sizes(&sizes);
    // SAFETY: a workload with a layout has at least one set.
    let pool = unsafe { gpu.create(&info, Device::create_descriptor_pool, Device::destroy_descriptor_pool) }?;
    let layouts = vec![layout.handle; count];
    let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
    // SAFETY: the pool was sized for these sets.
    Ok(unsafe { gpu.device.allocate_descriptor_sets(&info) }?)
}

pub fn nearest_sampler(gpu: &Gpu) -> Result<vk::Sampler> {
    // SAFETY: the default description is valid.
    unsafe { gpu.create(&Default::default(), Device::create_sampler, Device::destroy_sampler) }
}

/// Points binding 0 at the first `range` bytes of a buffer.
///
/// # Safety
/// The set is not in use, its binding is of type `ty`, and the buffer suits that.
pub unsafe fn write_buffer(gpu: &Gpu, set: vk::DescriptorSet, ty: vk::DescriptorType, buffer: vk::Buffer, range: u64) {
    let buffers = [vk::DescriptorBufferInfo { buffer, offset: 0, range }];
    let write = vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(ty).buffer_info(&buffers);
    // SAFETY: the caller vouches for the set and the buffer.
    unsafe { gpu.device.update_descriptor_sets(&[write], &[]) };
}

/// Points the bindings from 0 on at `views`, in one call.
///
/// # Safety
/// The set is not in use, and has so many bindings of the type [`TEXTURE`].
#[inline]
pub unsafe fn write_textures<const N: usize>(
    gpu: &Gpu,
    set: vk::DescriptorSet,
    views: [vk::ImageView; N],
    sampler: vk::Sampler,
) {
    let images =
        views.map(|image_view| [vk::DescriptorImageInfo { sampler, image_view, image_layout: Access::SAMPLED.layout }]);
    let write = vk::WriteDescriptorSet::default().dst_set(set).descriptor_type(TEXTURE);
    let writes: [_; N] = array::from_fn(|binding| write.dst_binding(binding as u32).image_info(&images[binding]));
    // SAFETY: the caller vouches for the set.
    unsafe { gpu.device.update_descriptor_sets(&writes, &[]) };
}

/// Points the array at binding 0 at `views` from `first` on, in one write.
///
/// # Safety
/// The set is not in use, and that array has so many elements of the type [`TEXTURE`].
#[inline]
pub unsafe fn write_texture_array<const N: usize>(
    gpu: &Gpu,
    set: vk::DescriptorSet,
    first: u32,
    views: [vk::ImageView; N],
    sampler: vk::Sampler,
) {
    let images =
        views.map(|image_view| vk::DescriptorImageInfo { sampler, image_view, image_layout: Access::SAMPLED.layout });
    let write = vk::WriteDescriptorSet::default()
        .dst_set(set)
        .dst_array_element(first)
        .descriptor_type(TEXTURE)
        .image_info(&images);
    // SAFETY: the caller vouches for the set.
    unsafe { gpu.device.update_descriptor_sets(&[write], &[]) };
}
