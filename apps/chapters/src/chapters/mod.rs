//! One file for each chapter.

mod bindless;
mod blit;
mod color_space;
mod compute;
mod deferred;
mod depth;
mod device_address;
mod dynamic_rendering;
mod gpu_culling;
mod imageless_framebuffer;
mod index_buffer;
mod instancing;
mod mesh_shader;
mod mipmaps;
mod multiview;
mod offscreen;
mod premultiplied_alpha;
mod push_constants;
mod queries;
mod ray_query;
mod ray_tracing;
#[cfg(feature = "glsl")]
mod runtime_glsl;
mod skybox;
mod streaming;
mod texture;
mod texture_array;
mod threads;
mod uniform_buffer;
mod vertex_buffer;

use vk_base::Result;

use crate::support::App;

type Program = fn(&App) -> Result<()>;

/// In the order in which they build on each other.
pub const CHAPTERS: &[(&str, Program)] = &[
    ("vertex-buffer", |app| app.run(vertex_buffer::draw)),
    ("index-buffer", |app| app.run(index_buffer::draw)),
    ("instancing", |app| app.run(instancing::draw)),
    ("push-constants", |app| app.run(push_constants::draw)),
    ("uniform-buffer", |app| app.run(uniform_buffer::draw)),
    ("blit", blit::main),
    ("texture", texture::main),
    ("mipmaps", |app| app.run(mipmaps::draw)),
    ("texture-array", |app| app.run(texture_array::draw)),
    ("queries", |app| app.run(queries::draw)),
    ("imageless-framebuffer", imageless_framebuffer::main),
    ("dynamic-rendering", dynamic_rendering::main),
    ("threads", |app| app.run(threads::draw)),
    ("offscreen", |app| app.run(offscreen::draw)),
    ("depth", |app| app.run(depth::draw)),
    ("deferred", |app| app.run(deferred::draw)),
    ("premultiplied-alpha", |app| app.run(premultiplied_alpha::draw)),
    ("color-space", color_space::main),
    ("skybox", |app| app.run(skybox::draw)),
    ("runtime-glsl", runtime_glsl::main),
    ("compute", compute::main),
    ("device-address", device_address::main),
    ("bindless", bindless::main),
    ("gpu-culling", gpu_culling::main),
    ("multiview", multiview::main),
    ("mesh-shader", mesh_shader::main),
    ("ray-query", ray_query::main),
    ("ray-tracing", ray_tracing::main),
    ("streaming", streaming::main),
];

#[cfg(not(feature = "glsl"))]
mod runtime_glsl {
    use vk_base::{Error, ErrorKind, Result};

    pub fn main(_: &super::App) -> Result<()> {
        let (problem, remedy) = ("this build lacks the feature `glsl`", "build with the default features");
        Err(Error::new(ErrorKind::Unsupported, "compile GLSL", problem, remedy))
    }
}
