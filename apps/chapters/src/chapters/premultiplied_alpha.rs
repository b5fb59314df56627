//! Chapter 8-4: one small sprite, magnified twice. With straight alpha, on the left, filtering mixes in the black of
//! its transparent texels and leaves a dark fringe. Premultiplied, on the right, they add nothing.

use glam::{Vec4, vec4};
use shell::Host;
use vk_base::{Blend, Clear, Pipeline, Result, Sampler, vk};
use vk_plus::{Texture, Uploader};

use crate::support::{LightBuffer, Moment, TextureSets, each_frame, halves, paint, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::FRAGMENT;
const SKY: Clear = Clear::Color([0.45, 0.7, 0.95, 1.0]);

pub fn draw(host: &mut Host) -> Result<()> {
    let daisy = paint::picture([36; 2], |at| match at.length() {
        ..0.24 => vec4(1.0, 0.3, 0.0, 0.6),
        radius if radius < 0.4 + 0.52 * (4.0 * at.to_angle()).cos().abs() => vec4(1.0, 0.9 - 0.7 * radius, 0.15, 1.0),
        _ => Vec4::ZERO,
    })?;
    let (sets, mut light) = (TextureSets::new()?, LightBuffer::new()?);
    let (layout, mut uploader) = (Moment::layout(&[&sets.layout], STAGE)?, Uploader::new()?);

    // Straight alpha is multiplied in by the blend, after filtering. Premultiplied alpha is in the texels, before it.
    let ways =
        [(Texture::builder(), Blend::ALPHA), (Texture::builder().premultiply_alpha(), Blend::PREMULTIPLIED_ALPHA)];
    let mut sides = Vec::new();
    for (texture, blend) in ways {
        let texture = texture.build(&mut uploader, &daisy)?;
        let pipeline = Pipeline::graphics(&layout, &light.render_pass)
            .shader(shader!("fullscreen.vert")?)
            .shader(shader!("sprite.frag")?)
            .blend(blend);
        sides.push((pipeline.build()?, sets.of(&texture, &Sampler::new()?)?));
    }
    uploader.submit()?;

    each_frame(host, |recording, image, moment| {
        light.draw(recording, image, SKY, |pass| {
            pass.push_constants(&layout, STAGE, 0, &Moment { aspect: moment.aspect / 2.0, ..moment });
            for ((pipeline, set), half) in sides.iter().zip(halves(image)) {
                pass.set_viewport_rect(half);
                pass.bind_pipeline(pipeline);
                pass.bind_descriptor_set(pipeline, 0, set);
                pass.draw(3, 1, 0, 0);
            }
        })
    })
}
