//! Textures from files.

use std::path::Path;

use vk_base::{GraphicsBase, Result};

use super::{Texture, TextureBuilder};
use crate::Uploader;
use crate::image_file::{Decoded, Loader};

#[track_caller]
fn loader() -> Result<Loader> {
    let limits = GraphicsBase::base()?.limits();
    Ok(Loader::new().max_dimension(limits.max_image_dimension2_d))
}

impl TextureBuilder {
    /// Creates a texture from any file that [`image_file`](crate::image_file) reads. A KTX2 or DDS file keeps its
    /// shape, levels and format, and any other becomes 2D. One past the device's limit is refused undecoded.
    #[track_caller]
    pub fn open(&self, uploader: &mut Uploader, path: impl AsRef<Path>) -> Result<Texture> {
        let name = path.as_ref().to_string_lossy();
        let texture = self.build_decoded(uploader, loader()?.open_any(path.as_ref())?, &name)?;
        texture.image().set_name(&name);
        Ok(texture)
    }

    /// [`open`](Self::open), for a file that is in memory.
    #[track_caller]
    pub fn decode(&self, uploader: &mut Uploader, file: &[u8]) -> Result<Texture> {
        self.build_decoded(uploader, loader()?.decode_any(file)?, "the file")
    }

    #[track_caller]
    fn build_decoded(&self, uploader: &mut Uploader, decoded: Decoded, _name: &str) -> Result<Texture> {
        match decoded {
            Decoded::Pixels(pixels) => self.build(uploader, &pixels),
            #[cfg(any(feature = "ktx2", feature = "dds"))]
            Decoded::Texture(file) => self.build_named_file(uploader, &file, _name),
        }
    }
}
