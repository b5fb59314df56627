//! Descriptor sets of one texture each, as the `texture` chapter makes by hand.

use vk_base::{
    Binding, Descriptor, DescriptorPool, DescriptorSet, DescriptorSetLayout, ImageView, Result, Sampler, vk,
};

pub struct TextureSets {
    pub layout: DescriptorSetLayout,
}

impl TextureSets {
    pub fn new() -> Result<Self> {
        let binding = Binding::new(0, vk::DescriptorType::COMBINED_IMAGE_SAMPLER, vk::ShaderStageFlags::FRAGMENT);
        Ok(Self { layout: DescriptorSetLayout::new(&[binding])? })
    }

    pub fn of(&self, view: &ImageView, sampler: &Sampler) -> Result<DescriptorSet> {
        let set = DescriptorPool::for_layout(&self.layout, 1)?.allocate(&self.layout)?;
        set.write(0, Descriptor::combined(view, sampler))?;
        Ok(set)
    }
}
