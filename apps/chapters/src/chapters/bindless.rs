//! Bindless descriptors: one set holds every texture, and each tile names its own by an index.
//!
//! Tiles are replaced while frames are in flight. The new texture takes a free slot, and the old slot comes back once
//! the frames that might show it have ended. So nothing waits, and the set is never bound twice.

use shell::Host;
use vk_base::{Binding, Descriptor, DescriptorPool, DescriptorSetLayout, Feature, PipelineLayout, Result, Sampler, vk};
use vk_plus::{Texture, Uploader};

use crate::support::{App, Moment, Screen, each_frame, paint, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;
/// Seven columns of four.
const TILES: u32 = 28;
const CHANGES_A_SECOND: f32 = 3.0;

pub fn main(app: &App) -> Result<()> {
    let features = [
        Feature::DescriptorBindingPartiallyBound,
        Feature::DescriptorBindingSampledImageUpdateAfterBind,
        Feature::DescriptorBindingUpdateUnusedWhilePending,
        Feature::RuntimeDescriptorArray,
        Feature::ShaderSampledImageArrayNonUniformIndexing,
    ];
    app.run_with(features.into_iter().fold(app.flags.graphics(), |it, feature| it.require_feature(feature)), draw)
}

fn draw(host: &mut Host) -> Result<()> {
    // The size of the table costs nothing at a bind or a write, and most of it stays empty.
    let binding = |number, kind| Binding::new(number, kind, vk::ShaderStageFlags::FRAGMENT);
    let table_layout = DescriptorSetLayout::new(&[
        binding(0, vk::DescriptorType::SAMPLER),
        binding(1, vk::DescriptorType::SAMPLED_IMAGE).count(10_000).bindless(),
    ])?;
    let table = DescriptorPool::for_layout(&table_layout, 1)?.allocate(&table_layout)?;
    table.write(0, Descriptor::sampler(&Sampler::new()?))?;

    // The table keeps each texture alive. Unlike the layers of an array, they can differ in size and format.
    let mut uploader = Uploader::new()?;
    let mut glaze = |number: u32| {
        let picture = paint::tile([64, 96, 128][number as usize % 3], 3 + number * 5 % 7, number as f32 * 0.045)?;
        let texture = Texture::builder().build(&mut uploader, &picture)?;
        uploader.submit()?;
        table.insert(1, Descriptor::image(&texture))
    };
    let mut slots = (0..TILES).map(&mut glaze).collect::<Result<Vec<_>>>()?;

    let moment_bytes = size_of::<Moment>() as u32;
    let layout = PipelineLayout::new(&[&table_layout], &[(STAGE, 0..moment_bytes + 4 * TILES)])?;
    let mut screen = Screen::new(&layout, shader!("bindless.vert")?, shader!("bindless.frag")?);
    let mut changes = 0;
    each_frame(host, |recording, image, moment| {
        if moment.seconds * CHANGES_A_SECOND >= changes as f32 {
            // This drops the old slot, which the last frame may still be reading.
            slots[(changes * 11 % TILES) as usize] = glaze(TILES + changes)?;
            changes += 1;
        }
        let indices: [u32; TILES as usize] = std::array::from_fn(|tile| slots[tile].index());
        let mut pass = screen.begin(recording, image)?;
        pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[&table], &[]);
        pass.push_constants(&layout, STAGE, 0, &moment);
        pass.push_constants(&layout, STAGE, moment_bytes, &indices);
        pass.draw(6, TILES, 0, 0);
        Ok(())
    })
}
