//! A model as plain data.
//!
//! Parts refer to each other by their place in the [`Model`]'s lists, so what a file shares is held once. The loader
//! has checked every such number, and every vertex index and joint: code that takes a model can index with them.

use std::sync::Arc;

use glam::{Affine2, Mat4, Quat, Vec3, Vec4};
use vk_plus::image_file::Pixels;

use crate::animation::Animation;
use crate::bounds::Bounds;

/// All that a file holds.
#[derive(Debug, Default)]
pub struct Model {
    /// The file's name.
    pub name: String,
    /// At least one.
    pub scenes: Vec<Scene>,
    /// The scene to show first.
    pub default_scene: usize,
    /// In the file's order.
    pub nodes: Vec<Node>,
    /// Every node, with parents before their children, so that one loop can do the work of a recursion.
    pub order: Vec<usize>,
    /// What nodes draw.
    pub meshes: Vec<Mesh>,
    /// The vertex data of all primitives.
    pub attributes: Vec<Attribute>,
    /// The indices of all primitives.
    pub index_lists: Vec<Vec<u32>>,
    /// The file's, and then the default.
    pub materials: Vec<Material>,
    /// Those that a material uses.
    pub images: Vec<Image>,
    /// In the file's order.
    pub skins: Vec<Skin>,
    /// In the file's order.
    pub animations: Vec<Animation>,
    /// One for each node that has a camera.
    pub cameras: Vec<Camera>,
    /// What the viewer left out or mended.
    pub warnings: Vec<String>,
}

/// Nodes that are shown together.
#[derive(Debug)]
pub struct Scene {
    /// The file's name for it, or its number.
    pub name: String,
    /// The nodes at the top.
    pub roots: Vec<usize>,
}

/// A place in the tree.
#[derive(Debug, Default)]
pub struct Node {
    /// The file's name for it, or its number.
    pub name: String,
    /// The node that it moves with.
    pub parent: Option<usize>,
    /// The nodes that move with it.
    pub children: Vec<usize>,
    /// From its own space to its parent's, at rest.
    pub transform: Transform,
    /// Stands in for `transform` where the file gives a matrix, which may not split into those parts.
    pub matrix: Option<Mat4>,
    /// What it draws.
    pub mesh: Option<usize>,
    /// It has every joint that the mesh names.
    pub skin: Option<usize>,
    /// One for each morph target of the mesh, at rest.
    pub weights: Vec<f32>,
}

/// A scaling, then a rotation, then a translation.
#[derive(Clone, Copy, Debug, PartialEq)]
#[expect(missing_docs, reason = "the names say it all")]
pub struct Transform {
    pub translation: Vec3,
    pub rotation: Quat,
    pub scale: Vec3,
}

impl Default for Transform {
    fn default() -> Self {
        Self { translation: Vec3::ZERO, rotation: Quat::IDENTITY, scale: Vec3::ONE }
    }
}

/// Primitives that are drawn together.
#[derive(Debug, Default)]
pub struct Mesh {
    /// Each has one material.
    pub primitives: Vec<Primitive>,
    /// How much each morph target counts, unless a node says otherwise.
    pub weights: Vec<f32>,
}

/// The numbers of one accessor, as floats whatever the file stored.
#[derive(Debug)]
pub struct Attribute {
    /// [`Slot::width`] numbers for each vertex, or three in a morph target.
    pub values: Vec<f32>,
    /// Around the values, if they are of three numbers.
    pub bounds: Bounds,
}

/// An input of the vertex shader, in the order of its locations.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[expect(missing_docs, reason = "these are glTF's attributes")]
pub enum Slot {
    Position,
    Normal,
    Tangent,
    Color,
    /// The first of the material's [`tex_coord_sets`](Material::tex_coord_sets).
    TexCoord0,
    TexCoord1,
    Joints0,
    Weights0,
    Joints1,
    Weights1,
}

impl Slot {
    /// Every slot, in order.
    pub const ALL: [Self; 10] = {
        use Slot::*;
        [Position, Normal, Tangent, Color, TexCoord0, TexCoord1, Joints0, Weights0, Joints1, Weights1]
    };

    /// The numbers in each vertex.
    pub fn width(self) -> usize {
        match self {
            Self::TexCoord0 | Self::TexCoord1 => 2,
            Self::Position | Self::Normal => 3,
            _ => 4,
        }
    }
}

/// What a list of indices draws. The loader turns strips, loops and fans into lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Topology {
    Points,
    Lines,
    Triangles,
}

/// One draw.
#[derive(Debug)]
pub struct Primitive {
    /// The attribute in each [`Slot`]. There are always positions, and all have `vertex_count` elements.
    pub attributes: [Option<usize>; Slot::ALL.len()],
    /// Greater than every index.
    pub vertex_count: usize,
    /// Its index list, which is not empty.
    pub indices: usize,
    /// How the indices are grouped.
    pub topology: Topology,
    /// What it looks like.
    pub material: usize,
    /// For each morph target, the attributes that are added to the position, the normal and the tangent.
    pub targets: Vec<[Option<usize>; 3]>,
    /// Around the positions.
    pub bounds: Bounds,
    /// Each joint that a vertex names, in ascending order, with a box around the vertices that it moves.
    pub joint_bounds: Arc<[(usize, Bounds)]>,
}

impl Primitive {
    /// The attribute in a slot.
    pub fn attribute(&self, slot: Slot) -> Option<usize> {
        self.attributes[slot as usize]
    }
}

/// A metallic-roughness material. Each factor multiplies its texture.
#[derive(Clone, Debug)]
pub struct Material {
    /// Linear light, and alpha.
    pub base_color: Vec4,
    /// From 0 for a dielectric to 1 for a metal.
    pub metallic: f32,
    /// From 0 for a mirror to 1.
    pub roughness: f32,
    /// Scales the slopes of the normal texture.
    pub normal_scale: f32,
    /// From 0, which ignores the occlusion texture, to 1.
    pub occlusion_strength: f32,
    /// The light that it gives off.
    pub emissive: Vec3,
    /// Base colour, metallic-roughness, normal, occlusion and emissive.
    pub textures: [Option<Texture>; 5],
    /// The `TEXCOORD_n` that go to [`Slot::TexCoord0`] and [`Slot::TexCoord1`].
    pub tex_coord_sets: Vec<u32>,
    /// What alpha does.
    pub alpha_mode: AlphaMode,
    /// Whether back faces are drawn.
    pub is_double_sided: bool,
    /// Whether it shows its base colour, whatever the light.
    pub is_unlit: bool,
}

impl Material {
    /// Which of the textures hold sRGB colours. The others hold data.
    pub const IS_SRGB: [bool; 5] = [true, false, false, false, true];
}

impl Default for Material {
    fn default() -> Self {
        Self {
            base_color: Vec4::ONE,
            metallic: 1.0,
            roughness: 1.0,
            normal_scale: 1.0,
            occlusion_strength: 1.0,
            emissive: Vec3::ZERO,
            textures: [None; 5],
            tex_coord_sets: Vec::new(),
            alpha_mode: AlphaMode::Opaque,
            is_double_sided: false,
            is_unlit: false,
        }
    }
}

/// What a material's alpha does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AlphaMode {
    /// Nothing.
    Opaque,
    /// There is a hole wherever it is less than this.
    Mask(f32),
    /// It mixes the surface with what lies behind.
    Blend,
}

/// How a material reads an image.
#[derive(Clone, Copy, Debug, Default)]
pub struct Texture {
    /// What it reads.
    pub image: usize,
    /// How it filters and wraps.
    pub sampler: Sampler,
    /// Which of the material's [`tex_coord_sets`](Material::tex_coord_sets) it uses: 0 or 1.
    pub tex_coord: usize,
    /// From `KHR_texture_transform`.
    pub transform: Affine2,
}

/// Filters and wrapping. The default is trilinear, and repeats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sampler {
    /// Where a texel is larger than a pixel.
    pub magnify: Filter,
    /// Where it is smaller.
    pub minify: Filter,
    /// Between mip levels.
    pub mipmap: Filter,
    /// Whether it keeps to the first mip level.
    pub ignores_mipmaps: bool,
    /// Along u and v.
    pub wrap: [Wrap; 2],
}

/// How neighbouring texels are mixed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Filter {
    Nearest,
    #[default]
    Linear,
}

/// What lies past the edge of a texture.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Wrap {
    #[default]
    Repeat,
    Mirror,
    Clamp,
}

/// A picture for textures.
#[derive(Debug)]
pub struct Image {
    /// What messages call it.
    pub name: String,
    /// Its contents.
    pub data: ImageData,
}

/// The contents of an [`Image`].
#[derive(Debug)]
pub enum ImageData {
    /// The bytes of a file. They are decoded on their way to the GPU, so a model never holds all of its pixels.
    Encoded(Arc<Vec<u8>>),
    /// Pixels that the program made.
    Pixels(Pixels),
}

/// The joints that bend a mesh.
#[derive(Debug)]
pub struct Skin {
    /// Each joint's node, and the matrix from the mesh's space to that node's at the time of binding.
    pub joints: Vec<(usize, Mat4)>,
}

/// A view that the file's author chose.
#[derive(Debug)]
pub struct Camera {
    /// The node that carries it. It looks along that node's -Z.
    pub node: usize,
    /// What it sees.
    pub lens: Lens,
}

/// A projection. It is widened to fill a screen of another shape, and never stretched.
#[derive(Clone, Copy, Debug)]
#[expect(missing_docs, reason = "these are the properties of glTF's cameras")]
pub enum Lens {
    Perspective { y_fov: f32, aspect: Option<f32>, near: f32, far: Option<f32> },
    Orthographic { x_mag: f32, y_mag: f32, near: f32, far: f32 },
}
