//! SPIR-V, compiled from the GLSL beside it with `glslc --target-env=vulkan1.2`.

/// The vertex shader of a plain scene.
pub const PLAIN_VERTEX: &[u8] = include_bytes!("../shaders/plain.vert.spv");
/// The vertex shader of a mixed scene. It reads a uniform buffer at set 0, binding 0.
pub const MIXED_VERTEX: &[u8] = include_bytes!("../shaders/mixed.vert.spv");
/// The fragment shader of both scenes.
pub const SCENE_FRAGMENT: &[u8] = include_bytes!("../shaders/scene.frag.spv");
/// The vertex shader of a frame's triangle. It has no inputs.
pub const FRAME_VERTEX: &[u8] = include_bytes!("../shaders/frame.vert.spv");
/// The fragment shader of a frame's triangle. It reads [`crate::frame::Push`].
pub const FRAME_FRAGMENT: &[u8] = include_bytes!("../shaders/frame.frag.spv");
/// The vertex shader of meshes whose vertices place them.
pub const PLACED_VERTEX: &[u8] = include_bytes!("../shaders/placed.vert.spv");
/// The vertex shader of meshes that [`crate::meshes::Push`] places.
pub const PUSHED_VERTEX: &[u8] = include_bytes!("../shaders/pushed.vert.spv");
/// The vertex shader of meshes that a uniform buffer places, at set 0, binding 0.
pub const UNIFORM_VERTEX: &[u8] = include_bytes!("../shaders/uniform.vert.spv");
/// The fragment shader of textured meshes. It samples bindings 0 to 2 of set 0.
pub const TEXTURED_FRAGMENT: &[u8] = include_bytes!("../shaders/textured.frag.spv");
/// The same, for an array of three at binding 0.
pub const TEXTURE_ARRAY_FRAGMENT: &[u8] = include_bytes!("../shaders/texture_array.frag.spv");
/// The vertex shader of meshes whose pushes also name a slot of a bindless table.
pub const BINDLESS_VERTEX: &[u8] = include_bytes!("../shaders/bindless.vert.spv");
/// The fragment shader that samples that slot.
pub const BINDLESS_FRAGMENT: &[u8] = include_bytes!("../shaders/bindless.frag.spv");
/// The vertex shader of a triangle that covers its target. It has no inputs.
pub const COVER_VERTEX: &[u8] = include_bytes!("../shaders/cover.vert.spv");
/// The fragment shader of each of the ten passes. It samples set 0, binding 0.
pub const SHIFT_FRAGMENT: &[u8] = include_bytes!("../shaders/shift.frag.spv");

/// Copies SPIR-V into aligned words.
pub fn words(spirv: &[u8]) -> Vec<u32> {
    spirv.chunks_exact(4).map(bytemuck::pod_read_unaligned).collect()
}
