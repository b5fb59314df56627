//! Acceleration structures, ray queries and ray-tracing pipelines.

mod barriers;
mod descriptors;
mod lifetimes;
mod pipelines;
mod structures;

pub use vk::{BufferUsageFlags as Usage, BuildAccelerationStructureFlagsKHR as Flags};

pub use crate::support::*;

pub const XYZ: Format = Format::R32G32B32_SFLOAT;
pub const STRUCTURE: Kind = Kind::ACCELERATION_STRUCTURE_KHR;
pub const MISSED: [f32; 2] = [-1.0, -1.0];

pub fn options() -> GraphicsBaseBuilder {
    builder().require_feature(Feature::RayQuery).require_feature(Feature::RayTracingPipelineTraceRaysIndirect)
}

pub fn lab() -> Lab {
    Lab::new().only(Driver::Lavapipe25)
}

#[track_caller]
pub fn with_rays(body: impl FnOnce(&GraphicsBase) -> Result<()>) {
    lab().run(|| body(options().start_headless([8, 8])?.base()));
}

/// A triangle at depth `z` that covers the place (0, 0), and not (4, 0).
pub fn corners(z: f32) -> [[f32; 3]; 3] {
    [[-1.0, -1.0, z], [2.0, -1.0, z], [-1.0, 2.0, z]]
}

pub fn input<T: bytemuck::NoUninit>(data: &[T]) -> Buffer {
    Buffer::from_data(Geometry::INPUT_USAGE | Usage::TRANSFER_DST | Usage::STORAGE_BUFFER, data).unwrap()
}

pub fn triangles<'a>(vertices: impl Into<BufferSlice<'a>>) -> [Geometry<'a>; 1] {
    [Geometry::triangles(vertices, XYZ, 12).opaque()]
}

pub fn moved(x: f32, z: f32) -> [[f32; 4]; 3] {
    [[1.0, 0.0, 0.0, x], [0.0, 1.0, 0.0, 0.0], [0.0, 0.0, 1.0, z]]
}

pub fn build(build: StructureBuild<'_>) -> Result<()> {
    run(|it| it.build_acceleration_structures(&[build]))
}

pub fn built_from(geometries: &[Geometry<'_>], flags: Flags) -> Result<AccelerationStructure> {
    let structure = AccelerationStructure::bottom_level(geometries, flags)?;
    build(StructureBuild::bottom_level(&structure, geometries)).map(|()| structure)
}

/// One triangle of [`corners`], which may be updated.
pub fn wall(z: f32) -> Result<AccelerationStructure> {
    built_from(&triangles(&input(&corners(z))), Flags::ALLOW_UPDATE)
}

pub fn scene_of(instances: &[GeometryInstance<'_>]) -> Result<AccelerationStructure> {
    let scene = AccelerationStructure::top_level(instances.len() as u32, Flags::ALLOW_UPDATE)?;
    build(StructureBuild::top_level(&scene, instances)).map(|()| scene)
}

pub fn recorded_for(family: u32, record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
    let mut commands = CommandPool::new(family)?.allocate()?;
    let mut recording = commands.begin_with(CommandUsage::Simultaneous)?;
    record(&mut recording);
    recording.end().map(|()| commands)
}

pub fn recorded(record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
    recorded_for(GraphicsBase::base()?.queue_family_graphics(), record)
}

pub fn submit(commands: &CommandBuffer) -> Result<()> {
    GraphicsBase::base()?.submit_graphics(&Submit::new().commands(commands))
}

/// GLSL for the distance and the custom index of what a ray meets that goes along z from (x, 0, 0). Boxes begin at 7.
pub const QUERY: &str = "GL_EXT_ray_query
    vec2 query(accelerationStructureEXT scene, float x) {
        rayQueryEXT q;
        rayQueryInitializeEXT(q, scene, 0, 1, vec3(x, 0, 0), 0, vec3(0, 0, 1), 100);
        while (rayQueryProceedEXT(q)) rayQueryGenerateIntersectionEXT(q, 7);
        if (rayQueryGetIntersectionTypeEXT(q, true) == 0) return vec2(-1);
        return vec2(rayQueryGetIntersectionTEXT(q, true), rayQueryGetIntersectionInstanceCustomIndexEXT(q, true));
    }";

/// Queries at x = 0, 4 and 8.
pub fn probe_shader(declaration: &str, scene: &str) -> Result<ShaderModule> {
    let text = format!(
        "{QUERY} {declaration} layout(binding = 1) writeonly buffer Hits {{ vec2 hits[3]; }};
        void main() {{ for (int i = 0; i < 3; i++) hits[i] = query({scene}, 4 * i); }}"
    );
    module(Stage::Compute, &text)
}

pub const SCENE: &str = "layout(binding = 0) uniform accelerationStructureEXT scene;";

pub struct Probe(pub Pipeline);

impl Probe {
    pub fn new() -> Result<Self> {
        Ok(Self(Kernel::new(probe_shader(SCENE, "scene")?, &[STRUCTURE, Kind::STORAGE_BUFFER])?.pipeline))
    }

    /// A set for a scene, and the buffer that takes its hits.
    pub fn aim(&self, scene: &AccelerationStructure) -> Result<(DescriptorSet, Buffer)> {
        let bindings = [(0, STRUCTURE), (1, Kind::STORAGE_BUFFER)];
        let layout = DescriptorSetLayout::new(&bindings.map(|(at, kind)| Binding::new(at, kind, Shaders::COMPUTE)))?;
        let (set, hits) =
            (DescriptorPool::for_layout(&layout, 1)?.allocate(&layout)?, buffer(6, Usage::STORAGE_BUFFER)?);
        set.update(&[DescriptorWrite::acceleration_structure(0, scene), DescriptorWrite::buffer(1, &hits)])?;
        Ok((set, hits))
    }

    pub fn record(&self, it: &mut Recording<'_>, set: &DescriptorSet) {
        it.bind_pipeline(&self.0);
        it.bind_descriptor_set(&self.0, 0, set);
        it.dispatch(1, 1, 1);
    }

    pub fn hits(&self, scene: &AccelerationStructure) -> Result<Vec<[f32; 2]>> {
        let (set, hits) = self.aim(scene)?;
        run(|it| self.record(it, &set))?;
        hits.read(..)
    }
}
