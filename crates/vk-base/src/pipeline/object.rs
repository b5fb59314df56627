//! The pipeline object, and its compute form.

use ash::vk;

use super::interface::{Needs, check_layout};
use super::rules::{GroupLimits, WorkgroupLimits, check_workgroup};
use super::target_summary::TargetSummary;
use super::{DynamicStates, PassUse, PipelineCache, PipelineLayout, ShaderStage};
use crate::device::{Owned, Site, create, object};
use crate::error::{Result, ensure};
use crate::tracking::{Fetch, Shared};

/// Shaders and fixed-function state, compiled together, for drawing, computing or tracing rays. Clones share the pipeline.
///
/// Creation checks the shaders against the layout, the vertex input, the attachments and each other.
///
/// ```no_run
/// # use vk_base::*;
/// # fn make(render_pass: &RenderPass, vertex: &ShaderModule, fragment: &ShaderModule) -> Result<Pipeline> {
/// Pipeline::graphics(&PipelineLayout::empty()?, render_pass)
///     .shader(vertex)
///     .shader(fragment)
///     .blend(Blend::ALPHA)
///     .build()
/// # }
/// ```
#[derive(Clone)]
pub struct Pipeline(pub(crate) Shared<PipelineInner>);

pub(crate) struct PipelineInner {
    pub object: Owned<vk::Pipeline>,
    pub bind_point: vk::PipelineBindPoint,
    pub layout: PipelineLayout,
    pub needs: Needs,
    pub draw: DrawNeeds,
    #[cfg(feature = "ray-tracing")]
    pub groups: Vec<super::ray_tracing::ShaderGroup>,
}

/// What a draw is checked against. Empty for a compute pipeline.
#[derive(Default)]
pub(crate) struct DrawNeeds {
    pub pass_class: u64,
    /// What the class stands for. Only an error reads it.
    pub target: Box<TargetSummary>,
    pub dynamic: DynamicStates,
    /// The first `instance_fetch_count` are per instance.
    pub fetches: Vec<Fetch>,
    pub instance_fetch_count: usize,
    /// The most that any fetch reaches of one element, and the most alignment that any needs.
    pub least_vertex_bytes: u64,
    pub vertex_alignment: u64,
    pub viewports: u32,
    /// The pixels that each fixed viewport and scissor can reach.
    pub fixed_areas: Vec<vk::Rect2D>,
    pub topology: vk::PrimitiveTopology,
    pub has_geometry_shader: bool,
    /// If it has a mesh shader, the limits of its first stage.
    pub mesh_groups: Option<GroupLimits>,
    pub restarts: bool,
    pub writes_depth: bool,
    pub writes_stencil: bool,
    /// Whether draws need the checks that most pipelines can skip.
    pub is_unusual: bool,
    pub pass_use: Option<Box<PassUse>>,
}

object!(Pipeline(PipelineInner), Pipeline);

/// The options of a compute [`Pipeline`].
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(layout: &PipelineLayout, shader: &ShaderModule) -> Result<()> {
/// let pipeline = Pipeline::compute(layout, shader.stage().constant(0, 64_u32)).build()?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ComputePipelineBuilder {
    layout: PipelineLayout,
    shader: ShaderStage,
    cache: Option<PipelineCache>,
}

impl ComputePipelineBuilder {
    /// Looks the pipeline up in a cache, and adds it there.
    pub fn cache(self, cache: &PipelineCache) -> Self {
        Self { cache: Some(cache.clone()), ..self }
    }

    /// Creates the pipeline.
    #[inline]
    #[track_caller]
    pub fn build(self) -> Result<Pipeline> {
        create("create a compute pipeline", |site| {
            let (device, limits) = (&site.device, site.device.limits());
            let shader = self.shader.prepare(device)?;
            ensure!(shader.reflection.stage == vk::ShaderStageFlags::COMPUTE, Shader, "{shader} is no compute shader";
                "use `Pipeline::graphics`");
            let workgroup = WorkgroupLimits {
                stage: "Compute",
                size: limits.max_compute_work_group_size,
                invocations: limits.max_compute_work_group_invocations,
                shared_bytes: limits.max_compute_shared_memory_size,
            };
            check_workgroup(&shader.reflection, workgroup)?;
            let needs = check_layout(device, &self.layout, std::slice::from_ref(&shader))?;

            let (cache, specialization) =
                (PipelineCache::handle(self.cache.as_ref(), device)?, shader.specialization());
            let info =
                vk::ComputePipelineCreateInfo::default().layout(self.layout.raw()).stage(shader.info(&specialization));
            // SAFETY: the shader was checked against the layout and the limits.
            let made =
                unsafe { device.raw.create_compute_pipelines(cache, &[info], None) }.map_err(|(_, code)| code)?;
            Ok(Pipeline::assemble(
                site,
                made[0],
                vk::PipelineBindPoint::COMPUTE,
                &self.layout,
                needs,
                DrawNeeds::default(),
            ))
        })
    }
}

impl Pipeline {
    /// Starts to describe a compute pipeline.
    pub fn compute(layout: &PipelineLayout, shader: impl Into<ShaderStage>) -> ComputePipelineBuilder {
        ComputePipelineBuilder { layout: layout.clone(), shader: shader.into(), cache: None }
    }

    /// The layout that the pipeline was made with.
    #[inline]
    pub fn layout(&self) -> &PipelineLayout {
        &self.0.layout
    }

    /// Whether the pipeline draws, computes or traces rays.
    #[inline]
    pub fn bind_point(&self) -> vk::PipelineBindPoint {
        self.0.bind_point
    }

    pub(super) fn assemble(
        site: &Site,
        raw: vk::Pipeline,
        bind_point: vk::PipelineBindPoint,
        layout: &PipelineLayout,
        needs: Needs,
        draw: DrawNeeds,
    ) -> Self {
        Self(Shared::new(PipelineInner {
            object: site.own(raw),
            bind_point,
            layout: layout.clone(),
            needs,
            draw,
            #[cfg(feature = "ray-tracing")]
            groups: Vec::new(),
        }))
    }
}
