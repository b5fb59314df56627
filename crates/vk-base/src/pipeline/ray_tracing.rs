//! Ray-tracing pipelines.

use ash::vk::{self, RayTracingShaderGroupTypeKHR as GroupType, ShaderStageFlags as Stage};

use super::interface::check_layout;
use super::object::{DrawNeeds, PipelineInner};
use super::shader::Prepared;
use super::{Pipeline, PipelineCache, PipelineLayout, ShaderStage};
use crate::device::arguments::within_limit;
use crate::device::{Device, Feature, Site, create};
use crate::error::{Result, bail, ensure};
use crate::tracking::Shared;

/// The part of a shader binding table that a group's records go to, in the order of `vkCmdTraceRaysKHR`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Region {
    RayGeneration,
    Miss,
    Hit,
    Callable,
}

/// What a shader binding table needs to know of one shader group.
pub(crate) struct ShaderGroup {
    pub(super) region: Region,
    pub(super) handle: Vec<u8>,
    /// The most that one of its shaders declares in a `shaderRecordEXT` block.
    pub(super) record_bytes: u64,
}

/// The options of a ray-tracing [`Pipeline`].
///
/// Each call of [`shader`](Self::shader) or [`hit_group`](Self::hit_group) adds a shader group. They count from 0, and
/// a [`ShaderBindingTable`](crate::ShaderBindingTable) names them by those numbers.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(layout: &PipelineLayout, [camera, sky, leaf, cutout]: [&ShaderModule; 4]) -> Result<()> {
/// let pipeline = Pipeline::ray_tracing(layout).shader(camera).shader(sky).hit_group([leaf, cutout]).build()?;
/// let table = ShaderBindingTable::new(&pipeline)?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct RayTracingPipelineBuilder {
    layout: PipelineLayout,
    /// Each group's shaders, and whether it was given as a hit group.
    groups: Vec<(Vec<ShaderStage>, bool)>,
    max_recursion_depth: Option<u32>,
    cache: Option<PipelineCache>,
}

impl Pipeline {
    /// Starts to describe a ray-tracing pipeline. It needs [`Feature::RayTracingPipeline`].
    pub fn ray_tracing(layout: &PipelineLayout) -> RayTracingPipelineBuilder {
        RayTracingPipelineBuilder { layout: layout.clone(), groups: Vec::new(), max_recursion_depth: None, cache: None }
    }
}

/// Describes a group whose shaders are the pipeline's from `first` on.
fn describe_group(
    shaders: &[Prepared<'_>],
    first: usize,
    is_hit_group: bool,
) -> Result<(Region, vk::RayTracingShaderGroupCreateInfoKHR<'static>)> {
    let mut region = Region::Hit;
    let mut info = vk::RayTracingShaderGroupCreateInfoKHR::default()
        .general_shader(vk::SHADER_UNUSED_KHR)
        .closest_hit_shader(vk::SHADER_UNUSED_KHR)
        .any_hit_shader(vk::SHADER_UNUSED_KHR)
        .intersection_shader(vk::SHADER_UNUSED_KHR);
    for (index, shader) in (first as u32..).zip(shaders) {
        let (place, own_region) = match shader.reflection.stage {
            Stage::RAYGEN_KHR => (&mut info.general_shader, Region::RayGeneration),
            Stage::MISS_KHR => (&mut info.general_shader, Region::Miss),
            Stage::CALLABLE_KHR => (&mut info.general_shader, Region::Callable),
            Stage::CLOSEST_HIT_KHR => (&mut info.closest_hit_shader, Region::Hit),
            Stage::ANY_HIT_KHR => (&mut info.any_hit_shader, Region::Hit),
            Stage::INTERSECTION_KHR => (&mut info.intersection_shader, Region::Hit),
            _ => {
                bail!(Shader, "{shader} is of no ray-tracing stage"; "use `Pipeline::graphics` or `Pipeline::compute`")
            }
        };
        ensure!(!is_hit_group || own_region == Region::Hit, Shader, "{shader} is in a hit group";
            "add it with `shader`, as a group of its own");
        ensure!(*place == vk::SHADER_UNUSED_KHR, Shader, "{shader} is the second of its stage in a hit group";
            "give it a group of its own");
        *place = index;
        region = own_region;
    }
    info.ty = match region {
        Region::Hit if info.intersection_shader == vk::SHADER_UNUSED_KHR => GroupType::TRIANGLES_HIT_GROUP,
        Region::Hit => GroupType::PROCEDURAL_HIT_GROUP,
        _ => GroupType::GENERAL,
    };
    Ok((region, info))
}

impl RayTracingPipelineBuilder {
    /// Adds a group of one shader: a ray generation, miss or callable shader, or the only one of a hit group.
    pub fn shader(mut self, shader: impl Into<ShaderStage>) -> Self {
        self.groups.push((vec![shader.into()], false));
        self
    }

    /// Adds a group of a closest-hit, an any-hit and an intersection shader, in any order. Each may be left out. With
    /// an intersection shader the group is for boxes, and otherwise for triangles.
    pub fn hit_group(mut self, shaders: impl IntoIterator<Item: Into<ShaderStage>>) -> Self {
        self.groups.push((shaders.into_iter().map(Into::into).collect(), true));
        self
    }

    /// How deep calls of `traceRayEXT` may nest, which the shaders must keep to.
    ///
    /// The default is 1, which every device has: only ray generation shaders trace.
    pub fn max_recursion_depth(self, depth: u32) -> Self {
        Self { max_recursion_depth: Some(depth), ..self }
    }

    /// Looks the pipeline up in a cache, and adds it there.
    pub fn cache(self, cache: &PipelineCache) -> Self {
        Self { cache: Some(cache.clone()), ..self }
    }

    /// Creates the pipeline.
    #[track_caller]
    pub fn build(self) -> Result<Pipeline> {
        create("create a ray-tracing pipeline", |site| self.build_on(site))
    }

    fn check_shaders(&self, device: &Device, shaders: &[Prepared<'_>]) -> Result<()> {
        let (limits, depth) = (&device.profile.info.rays.pipelines, self.max_recursion_depth);
        ensure!(shaders.iter().any(|shader| shader.reflection.stage == Stage::RAYGEN_KHR), Shader,
            "the pipeline has no ray generation shader"; "add one with `shader`");
        within_limit(
            "the recursion depth",
            depth.unwrap_or(1),
            limits.max_ray_recursion_depth,
            "maxRayRecursionDepth",
        )?;
        for shader in shaders {
            let (rays, is_first) = (&shader.reflection.rays, shader.reflection.stage == Stage::RAYGEN_KHR);
            // With a depth that the program has chosen, a later shader's call may lie on a path that is never taken.
            ensure!(!rays.traces || if is_first { depth != Some(0) } else { depth.is_some() }, Shader,
                "{shader} traces rays, and the recursion depth is {}", depth.unwrap_or(1);
                "pass how deep the calls nest to `max_recursion_depth`");
            within_limit(
                format_args!("the size of the hit attributes of {shader}"),
                rays.hit_attribute_bytes,
                limits.max_ray_hit_attribute_size.into(),
                "maxRayHitAttributeSize",
            )?;
        }
        Ok(())
    }

    fn build_on(&self, site: &Site) -> Result<Pipeline> {
        let device = &*site.device;
        device.need(true, Feature::RayTracingPipeline, "a ray-tracing pipeline")?;
        let (mut shaders, mut groups, mut group_infos) = (Vec::new(), Vec::new(), Vec::new());
        for (stages, is_hit_group) in &self.groups {
            let first = shaders.len();
            for stage in stages {
                shaders.push(stage.prepare(device)?);
            }
            let (region, info) = describe_group(&shaders[first..], first, *is_hit_group)?;
            let record_bytes = shaders[first..].iter().map(|shader| shader.reflection.rays.record_bytes).max();
            groups.push(ShaderGroup { region, handle: Vec::new(), record_bytes: record_bytes.unwrap_or(0) });
            group_infos.push(info);
        }
        self.check_shaders(device, &shaders)?;
        let needs = check_layout(device, &self.layout, &shaders)?;

        let specializations: Vec<_> = shaders.iter().map(Prepared::specialization).collect();
        let stages: Vec<_> = shaders.iter().zip(&specializations).map(|(shader, values)| shader.info(values)).collect();
        let info = vk::RayTracingPipelineCreateInfoKHR::default()
            .stages(&stages)
            .groups(&group_infos)
            .max_pipeline_ray_recursion_depth(self.max_recursion_depth.unwrap_or(1))
            .layout(self.layout.raw());
        let (functions, cache) = (device.ray_functions(), PipelineCache::handle(self.cache.as_ref(), device)?);
        // SAFETY: the shaders were checked against their groups, the layout and the limits.
        let made = unsafe { functions.create_ray_tracing_pipelines(Default::default(), cache, &[info], None) };
        let object = site.own(made.map_err(|(_, code)| code)?[0]);

        let (count, size) = (groups.len(), device.profile.info.rays.pipelines.shader_group_handle_size as usize);
        // SAFETY: the pipeline has so many groups, and the size is that of their handles.
        let handles =
            unsafe { functions.get_ray_tracing_shader_group_handles(object.raw, 0, count as u32, count * size) }?;
        groups.iter_mut().zip(handles.chunks(size)).for_each(|(group, handle)| group.handle = handle.to_vec());
        let (bind_point, layout) = (vk::PipelineBindPoint::RAY_TRACING_KHR, self.layout.clone());
        Ok(Pipeline(Shared::new(PipelineInner {
            object,
            bind_point,
            layout,
            needs,
            draw: DrawNeeds::default(),
            groups,
        })))
    }
}
