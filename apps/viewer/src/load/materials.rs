//! Materials, and the textures and images that they use.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{Affine2, Vec3};
use gltf::json::extensions::texture::TextureTransform;
use gltf::json::texture::{Info, MagFilter, MinFilter, WrappingMode};
use gltf::json::{self, Index, Root};
use serde_json::{Map, Value};

use super::error::broken;
use super::{Accessors, Files, Progress, Result, each, files, get, known};
use crate::model::{AlphaMode, Filter, Image, ImageData, Material, Model, Sampler, Texture, Wrap};

struct Reader<'a, 'b> {
    root: &'a Root,
    accessors: &'a Accessors<'a>,
    files: &'a mut Files<'b>,
    model: &'a mut Model,
    /// Where each image is in the model, under every name that it has been asked for by.
    images: HashMap<ImageKey, usize>,
}

#[derive(PartialEq, Eq, Hash)]
enum ImageKey {
    Index(usize),
    View(usize),
    File(*const Vec<u8>),
}

/// A material's mention of a texture. glTF has three shapes for it.
struct Mention {
    texture: Index<json::Texture>,
    tex_coord: u32,
    transform: Option<TextureTransform>,
}

impl Mention {
    fn of(info: &Info) -> Self {
        let transform = info.extensions.as_ref().and_then(|extensions| extensions.texture_transform.clone());
        Self { texture: info.index, tex_coord: info.tex_coord, transform }
    }

    /// For the normal and occlusion textures, whose transforms the `gltf` crate leaves unparsed.
    fn parse(texture: Index<json::Texture>, tex_coord: u32, extensions: Option<&Map<String, Value>>) -> Result<Self> {
        let transform = extensions.and_then(|extensions| extensions.get("KHR_texture_transform"));
        let transform = transform.map(serde_path_to_error::deserialize).transpose();
        Ok(Self {
            texture,
            tex_coord,
            transform: transform.map_err(|error| broken(error).within("a texture transform"))?,
        })
    }
}

/// Reads the materials, and adds the default one.
pub fn read(
    root: &Root,
    accessors: &Accessors<'_>,
    files: &mut Files<'_>,
    model: &mut Model,
    progress: &Progress,
) -> Result<()> {
    let mut reader = Reader { root, accessors, files, model, images: HashMap::new() };
    model.materials = each("material", &root.materials, |index, material| {
        progress.report_step("Reading images", [0.15, 0.2], index, root.materials.len())?;
        reader.material(material)
    })?;
    model.materials.push(Material::default());
    Ok(())
}

impl Reader<'_, '_> {
    fn material(&mut self, material: &json::Material) -> Result<Material> {
        let (pbr, extensions) = (&material.pbr_metallic_roughness, material.extensions.as_ref());
        let (normal, occlusion) = (material.normal_texture.as_ref(), material.occlusion_texture.as_ref());
        let mentions = [
            pbr.base_color_texture.as_ref().map(Mention::of),
            pbr.metallic_roughness_texture.as_ref().map(Mention::of),
            normal
                .map(|n| Mention::parse(n.index, n.tex_coord, n.extensions.as_ref().map(|e| &e.others)))
                .transpose()?,
            occlusion
                .map(|o| Mention::parse(o.index, o.tex_coord, o.extensions.as_ref().map(|e| &e.others)))
                .transpose()?,
            material.emissive_texture.as_ref().map(Mention::of),
        ];
        let (mut textures, mut tex_coord_sets) = ([None; 5], Vec::new());
        for (texture, mention) in textures.iter_mut().zip(mentions) {
            if let Some(mention) = mention {
                *texture = self.texture(mention, &mut tex_coord_sets)?;
            }
        }
        let glow = extensions.and_then(|all| all.emissive_strength.as_ref()).map_or(1.0, |it| it.emissive_strength.0);
        Ok(Material {
            base_color: pbr.base_color_factor.0.into(),
            metallic: pbr.metallic_factor.0,
            roughness: pbr.roughness_factor.0,
            normal_scale: normal.map_or(1.0, |normal| normal.scale),
            occlusion_strength: occlusion.map_or(1.0, |occlusion| occlusion.strength.0),
            emissive: Vec3::from(material.emissive_factor.0) * glow,
            textures,
            tex_coord_sets,
            alpha_mode: match known("alphaMode", material.alpha_mode)? {
                json::material::AlphaMode::Opaque => AlphaMode::Opaque,
                json::material::AlphaMode::Mask => AlphaMode::Mask(material.alpha_cutoff.unwrap_or_default().0),
                json::material::AlphaMode::Blend => AlphaMode::Blend,
            },
            is_double_sided: material.double_sided,
            is_unlit: extensions.is_some_and(|all| all.unlit.is_some()),
        })
    }

    /// Adds the texture's set of coordinates to `sets`. `None` if the viewer cannot show it.
    fn texture(&mut self, mention: Mention, sets: &mut Vec<u32>) -> Result<Option<Texture>> {
        let texture = get("texture", &self.root.textures, mention.texture)?;
        // This is how the `gltf` crate says that there is no source, as where an extension gives it.
        if texture.source.value() == u32::MAX as usize {
            self.model.warnings.push(format!("texture {} has no PNG or JPEG image, and is left out", mention.texture));
            return Ok(None);
        }
        let TextureTransform { offset, rotation, scale, tex_coord, .. } = mention.transform.unwrap_or_default();
        let set = tex_coord.unwrap_or(mention.tex_coord);
        if !sets.contains(&set) && sets.len() < 2 {
            sets.push(set);
        }
        let Some(tex_coord) = sets.iter().position(|&other| other == set) else {
            let texture = mention.texture;
            self.model.warnings.push(format!("texture {texture} needs a third set of coordinates, and is left out"));
            return Ok(None);
        };
        let sampler = texture.sampler.map(|index| {
            sampler(get("sampler", &self.root.samplers, index)?)
                .map_err(|error| error.within(format!("sampler {index}")))
        });
        Ok(Some(Texture {
            image: self.image(texture.source)?,
            sampler: sampler.transpose()?.unwrap_or_default(),
            tex_coord,
            // The extension turns anticlockwise in a space whose v points down.
            transform: Affine2::from_scale_angle_translation(scale.0.into(), -rotation.0, offset.0.into()),
        }))
    }

    fn image(&mut self, index: Index<json::Image>) -> Result<usize> {
        if let Some(&place) = self.images.get(&ImageKey::Index(index.value())) {
            return Ok(place);
        }
        let image = get("image", &self.root.images, index)?;
        let place = self.new_image(image, index).map_err(|error| error.within(format!("image {index}")))?;
        self.images.insert(ImageKey::Index(index.value()), place);
        Ok(place)
    }

    fn new_image(&mut self, image: &json::Image, index: Index<json::Image>) -> Result<usize> {
        let (key, bytes) = match (&image.uri, image.buffer_view) {
            (Some(uri), _) => self.files.fetch(uri).map(|bytes| (ImageKey::File(Arc::as_ptr(&bytes)), bytes))?,
            (None, Some(view)) => {
                if let Some(&place) = self.images.get(&ImageKey::View(view.value())) {
                    return Ok(place);
                }
                let bytes = self.accessors.view(view)?;
                self.accessors.budget.spend(bytes.len(), 1)?;
                (ImageKey::View(view.value()), Arc::new(bytes.to_vec()))
            }
            (None, None) => return Err(broken("it has neither a URI nor a buffer view")),
        };
        Ok(*self.images.entry(key).or_insert_with(|| {
            let name = match image.uri.as_ref().filter(|uri| !files::is_data(uri)) {
                Some(uri) => format!("image {index} ({uri})"),
                None => format!("image {index}"),
            };
            self.model.images.push(Image { name, data: ImageData::Encoded(bytes) });
            self.model.images.len() - 1
        }))
    }
}

fn sampler(sampler: &json::texture::Sampler) -> Result<Sampler> {
    use Filter::{Linear, Nearest};
    let magnify = match sampler.mag_filter.map(|filter| known("magFilter", filter)).transpose()? {
        Some(MagFilter::Nearest) => Nearest,
        Some(MagFilter::Linear) | None => Linear,
    };
    let (minify, mipmap) = match sampler.min_filter.map(|filter| known("minFilter", filter)).transpose()? {
        Some(MinFilter::Nearest) => (Nearest, None),
        Some(MinFilter::Linear) => (Linear, None),
        Some(MinFilter::NearestMipmapNearest) => (Nearest, Some(Nearest)),
        Some(MinFilter::LinearMipmapNearest) => (Linear, Some(Nearest)),
        Some(MinFilter::NearestMipmapLinear) => (Nearest, Some(Linear)),
        Some(MinFilter::LinearMipmapLinear) | None => (Linear, Some(Linear)),
    };
    let wrap = [known("wrapS", sampler.wrap_s)?, known("wrapT", sampler.wrap_t)?].map(|mode| match mode {
        WrappingMode::Repeat => Wrap::Repeat,
        WrappingMode::MirroredRepeat => Wrap::Mirror,
        WrappingMode::ClampToEdge => Wrap::Clamp,
    });
    Ok(Sampler { magnify, minify, mipmap: mipmap.unwrap_or(Nearest), ignores_mipmaps: mipmap.is_none(), wrap })
}
