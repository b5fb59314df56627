//! Decoding a model's images, and uploading them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::thread;

use viewer::load::{self, Progress};
use viewer::model::{Image, ImageData, Material, Model};
use vk_base::{GraphicsBase, Result};
use vk_plus::image_file::{ColorEncoding, Loader, Pixels};
use vk_plus::{Texture, Uploader};

/// So many images are decoded side by side, and are in memory at once.
const BATCH: usize = 4;

/// The textures, by their image and whether they are sRGB. An image that is used both ways is decoded once.
pub fn upload(model: &Model, uploader: &mut Uploader, progress: &Progress) -> Result<HashMap<(usize, bool), Texture>> {
    let mut uses = vec![[false; 2]; model.images.len()];
    for (texture, is_srgb) in
        model.materials.iter().flat_map(|material| material.textures.iter().zip(Material::IS_SRGB))
    {
        texture.inspect(|texture| uses[texture.image][usize::from(is_srgb)] = true);
    }
    let base = GraphicsBase::base()?;
    let loader = Loader::new().max_dimension(base.limits().max_image_dimension2_d);
    // A software driver grants any amount, until the system ends the program.
    let memory: u64 = base.memory_heaps()?.iter().map(|heap| heap.size()).sum();

    let (mut textures, mut bytes) = (HashMap::new(), 0);
    for (first, batch) in (0..).step_by(BATCH).zip(model.images.chunks(BATCH)) {
        progress.report_step("Decoding images", [0.45, 0.85], first, model.images.len())?;
        for (index, pixels) in (first..).zip(decode_all(batch, &loader)) {
            let name = &model.images[index].name;
            let blame = |error: load::Error| error.within(name).within(&model.name);
            let pixels = pixels.map_err(blame)?;
            for is_srgb in [false, true].into_iter().filter(|&is_srgb| uses[index][usize::from(is_srgb)]) {
                bytes += pixels.as_bytes().len() as u64;
                if bytes > memory {
                    let problem = format!("with it the textures pass the device's {} MiB", memory >> 20);
                    return Err(blame(load::Error::new(problem, "make the images smaller")).into());
                }
                let encoding = if is_srgb { ColorEncoding::Srgb } else { ColorEncoding::Linear };
                let texture = Texture::builder().encoding(encoding).half_float().build(uploader, &pixels)?;
                texture.image().set_name(name);
                textures.insert((index, is_srgb), texture);
            }
        }
    }
    Ok(textures)
}

fn decode_all<'a>(images: &'a [Image], loader: &Loader) -> Vec<load::Result<Cow<'a, Pixels>>> {
    thread::scope(|scope| {
        let threads = Vec::from_iter(images.iter().map(|image| scope.spawn(|| decode(image, loader))));
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}

fn decode<'a>(image: &'a Image, loader: &Loader) -> load::Result<Cow<'a, Pixels>> {
    match &image.data {
        ImageData::Pixels(pixels) => Ok(Cow::Borrowed(pixels)),
        ImageData::Encoded(bytes) => loader
            .decode(bytes)
            .map(Cow::Owned)
            .map_err(|error| load::Error::new(error.kind(), "save the image again, as a PNG or JPEG")),
    }
}
