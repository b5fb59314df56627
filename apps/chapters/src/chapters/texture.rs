//! Chapter 7-7: one texture through two samplers. The left takes the nearest texel, and the right blends four.

use std::path::Path;

use shell::Host;
use vk_base::{Binding, Descriptor, DescriptorPool, DescriptorSetLayout, Result, Sampler, vk};
use vk_plus::{Texture, Uploader};

use crate::support::{App, Moment, Screen, each_frame, halves, paint, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;

pub fn main(app: &App) -> Result<()> {
    app.run(|host| draw(host, app.image.as_deref()))
}

fn draw(host: &mut Host, file: Option<&Path>) -> Result<()> {
    let mut uploader = Uploader::new()?;
    let texture = match file {
        Some(path) => Texture::builder().open(&mut uploader, path)?,
        None => Texture::builder().build(&mut uploader, &paint::tile(40, 8, 0.55)?)?,
    };
    uploader.submit()?;

    let set_layout = DescriptorSetLayout::new(&[Binding::new(0, vk::DescriptorType::COMBINED_IMAGE_SAMPLER, STAGE)])?;
    let pool = DescriptorPool::for_layout(&set_layout, 2)?;
    let sets = [pool.allocate(&set_layout)?, pool.allocate(&set_layout)?];
    for (set, filter) in sets.iter().zip([vk::Filter::NEAREST, vk::Filter::LINEAR]) {
        let sampler = Sampler::builder().filter(filter, filter).address_mode(vk::SamplerAddressMode::REPEAT).build()?;
        set.write(0, Descriptor::combined(&texture, &sampler))?;
    }

    let layout = Moment::layout(&[&set_layout], STAGE)?;
    let mut screen = Screen::new(&layout, shader!("fullscreen.vert")?, shader!("texture.frag")?);
    each_frame(host, |recording, image, moment| {
        let mut pass = screen.begin(recording, image)?;
        pass.push_constants(&layout, STAGE, 0, &moment);
        for (set, half) in sets.iter().zip(halves(image)) {
            pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[set], &[]);
            pass.set_scissor(half);
            pass.draw(3, 1, 0, 0);
        }
        Ok(())
    })
}
