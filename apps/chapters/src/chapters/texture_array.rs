//! Chapter 5-3: six pictures behind one descriptor. Each instance picks its layer with a third coordinate.

use shell::Host;
use vk_base::{Result, Sampler, vk};
use vk_plus::{Texture, Uploader};

use crate::support::{Moment, Screen, TextureSets, each_frame, paint, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;

pub fn draw(host: &mut Host) -> Result<()> {
    let layers = (0..6).map(|layer| paint::tile(192, 4 + layer, layer as f32 / 6.0)).collect::<Result<Vec<_>>>()?;
    // Unlike the tiles of an atlas, layers never bleed into each other, in any mip level.
    let mut uploader = Uploader::new()?;
    let tiles = Texture::builder().build_array(&mut uploader, &layers)?;
    uploader.submit()?;

    let sets = TextureSets::new()?;
    let (set, layout) = (sets.of(&tiles, &Sampler::new()?)?, Moment::layout(&[&sets.layout], STAGE)?);
    let mut screen = Screen::new(&layout, shader!("texture_array.vert")?, shader!("texture_array.frag")?);
    each_frame(host, |recording, image, moment| {
        let mut pass = screen.begin(recording, image)?;
        pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[&set], &[]);
        pass.push_constants(&layout, STAGE, 0, &moment);
        pass.draw(6, tiles.image().layers(), 0, 0);
        Ok(())
    })
}
