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

/// Copies SPIR-V into aligned words.
pub fn words(spirv: &[u8]) -> Vec<u32> {
    spirv.chunks_exact(4).map(bytemuck::pod_read_unaligned).collect()
}
