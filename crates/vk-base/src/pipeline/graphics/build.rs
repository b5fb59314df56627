//! Checks a graphics pipeline's fixed-function state, and creates it.

use ash::vk::{self, DynamicState as State, ImageAspectFlags as Aspect, ShaderStageFlags as Stage};

use super::{GraphicsPipelineBuilder, PassUse};
use crate::device::arguments::{in_range, within_limit};
use crate::device::{Device, Feature, create};
use crate::error::{Result, ensure};
use crate::pipeline::capability::has_feature;
use crate::pipeline::descriptor_limits::check_resources;
use crate::pipeline::fixed_function::*;
use crate::pipeline::interface::{check_attachments, check_layout};
use crate::pipeline::object::DrawNeeds;
use crate::pipeline::shader::Prepared;
use crate::pipeline::target_summary::TargetSummary;
use crate::pipeline::vertex::VertexLayout;
use crate::pipeline::{Formats, GroupLimits, Pipeline, PipelineCache, TargetKind};

fn on(flag: vk::Bool32) -> bool {
    flag != vk::FALSE
}

impl GraphicsPipelineBuilder {
    fn check_rasterization(&self, device: &Device) -> Result<()> {
        let (raster, multisample) = (&self.raster, &self.multisample);
        check_topology(device, self.assembly.topology, on(self.assembly.primitive_restart_enable))?;
        in_range(raster.polygon_mode, vk::PolygonMode::FILL, vk::PolygonMode::POINT)?;
        in_range(raster.cull_mode, vk::CullModeFlags::NONE, vk::CullModeFlags::FRONT_AND_BACK)?;
        in_range(raster.front_face, vk::FrontFace::COUNTER_CLOCKWISE, vk::FrontFace::CLOCKWISE)?;
        check_line_width(device, raster.line_width)?;
        check_depth_bias(device, raster.depth_bias_clamp)?;
        device.need(
            raster.polygon_mode != vk::PolygonMode::FILL,
            Feature::FillModeNonSolid,
            "an unfilled polygon mode",
        )?;
        device.need(raster.polygon_mode == vk::PolygonMode::POINT, Feature::PointPolygons, "the polygon mode POINT")?;
        device.need(on(raster.depth_clamp_enable), Feature::DepthClamp, "depth clamping")?;
        device.need(on(multisample.sample_shading_enable), Feature::SampleRateShading, "sample shading")?;
        device.need(on(multisample.alpha_to_one_enable), Feature::AlphaToOne, "alpha to one")?;
        ensure!((0.0..=1.0).contains(&multisample.min_sample_shading), InvalidArgument,
            "the fraction of shaded samples is {}", multisample.min_sample_shading; "keep it within 0 to 1");
        Ok(())
    }

    /// Returns the number of viewports.
    fn check_viewports(&self, device: &Device) -> Result<u32> {
        let count = if self.viewports.is_empty() { self.viewport_count } else { self.viewports.len() as u32 };
        ensure!(count > 0, InvalidArgument, "the pipeline has no viewport"; "give it at least one");
        device.need(count > 1, Feature::MultiViewport, "a second viewport")?;
        within_limit("the number of viewports", count, device.limits().max_viewports, "maxViewports")?;
        self.viewports
            .iter()
            .try_for_each(|(viewport, scissor)| check_viewport(device, viewport).and(check_scissor(scissor)))?;
        Ok(count)
    }

    /// What must lie within the render area. A dynamic scissor is cut to that area instead.
    fn fixed_areas(&self, dynamic: DynamicStates) -> Vec<vk::Rect2D> {
        let reach = |(viewport, scissor): &(vk::Viewport, vk::Rect2D)| {
            if dynamic.has(State::VIEWPORT) { *scissor } else { intersect(pixels_of(viewport), *scissor) }
        };
        let fixed = self.viewports.iter().filter(|_| !dynamic.has(State::SCISSOR));
        fixed.map(reach).filter(|area| area.extent.width > 0 && area.extent.height > 0).collect()
    }

    fn check_depth_stencil(&self, device: &Device, formats: &Formats) -> Result<()> {
        let state = &self.depth_stencil;
        in_range(state.depth_compare_op, vk::CompareOp::NEVER, vk::CompareOp::ALWAYS)?;
        [state.front, state.back].iter().try_for_each(check_stencil)?;
        check_depth_bounds(state.min_depth_bounds, state.max_depth_bounds)?;
        device.need(on(state.depth_bounds_test_enable), Feature::DepthBounds, "the depth bounds test")?;
        device.need(
            state.front.reference != state.back.reference,
            Feature::SeparateStencilMaskRef,
            "a stencil reference per face",
        )?;
        for (is_tested, aspect) in
            [(state.depth_test_enable, Aspect::DEPTH), (state.stencil_test_enable, Aspect::STENCIL)]
        {
            ensure!(!on(is_tested) || formats.with_aspect(aspect) != vk::Format::UNDEFINED, InvalidArgument,
                "the pipeline tests {aspect:?}, but its target has no such attachment";
                "add one to the pass, or leave the test out");
        }
        Ok(())
    }

    fn blends(
        &self,
        device: &Device,
        formats: &Formats,
        fragment: Option<&Prepared<'_>>,
    ) -> Result<Vec<vk::PipelineColorBlendAttachmentState>> {
        let mut blends = vec![self.blend; formats.colors.len()];
        for &(index, blend) in &self.attachment_blends {
            ensure!((index as usize) < blends.len(), InvalidArgument,
                "a blend is for colour attachment {index}, but there are {}", blends.len();
                "count from 0");
            blends[index as usize] = blend;
        }
        blends.iter().zip(&formats.colors).try_for_each(|(blend, &format)| blend.check(device, format))?;
        device.need(
            blends.iter().any(|blend| blend.key() != blends[0].key()),
            Feature::IndependentBlend,
            "a blend per attachment",
        )?;
        if blends.iter().any(Blend::reads_second_source) {
            let most = device.limits().max_fragment_dual_src_attachments as usize;
            within_limit(
                "the number of attachments beside a second source",
                blends.len(),
                most,
                "maxFragmentDualSrcAttachments",
            )?;
            for &((location, _), ref output) in fragment.iter().flat_map(|shader| &shader.reflection.outputs) {
                ensure!(!output.is_used || (location as usize) < most, Shader,
                    "the fragment shader writes `{}` at location {location}, and a second source leaves room for \
                     {most} (maxFragmentDualSrcAttachments)", output.name;
                    "give the second source `layout(location = 0, index = 1)`");
            }
        }
        device.need(on(self.blending.logic_op_enable), Feature::LogicOp, "a logic operation")?;
        in_range(self.blending.logic_op, vk::LogicOp::CLEAR, vk::LogicOp::SET)?;
        Ok(blends.into_iter().map(|blend| blend.0).collect())
    }

    /// Colour attachments take from the same limit as the fragment stage's descriptors.
    fn check_fragment_resources(&self, device: &Device, formats: &Formats) -> Result<()> {
        let sets = Vec::from_iter(self.layout.0.sets.iter().map(|set| &set.layout));
        let what = format_args!("the number of colour attachments and resources in FRAGMENT");
        check_resources(device, what, &sets, Stage::FRAGMENT, formats.colors.len() as u32)
    }

    fn dynamic_states(&self, device: &Device) -> Result<DynamicStates> {
        let implied = [State::VIEWPORT, State::SCISSOR].into_iter().filter(|_| self.viewports.is_empty());
        let mut states = self.dynamic.iter().copied().chain(implied);
        states.try_fold(DynamicStates::default(), |all, state| {
            Ok(DynamicStates(all.0 | DynamicStates::of(device, state)?.0))
        })
    }

    fn check_fragment_stage(
        &self,
        device: &Device,
        shader: Option<&Prepared<'_>>,
        dynamic: DynamicStates,
    ) -> Result<()> {
        let Some(shader) = shader else { return Ok(()) };
        ensure!(!on(self.raster.rasterizer_discard_enable) || dynamic.has(State::RASTERIZER_DISCARD_ENABLE), Shader,
            "{shader} would never run, since the rasteriser discards everything"; "leave it out");
        let has_inputs = matches!(self.target.0, TargetKind::Subpass(..))
            || has_feature(&device.profile, "dynamicRenderingLocalRead");
        ensure!(has_inputs || !shader.reflection.declares(spirv::Capability::InputAttachment), Shader,
            "{shader} declares an input attachment, which dynamic rendering does not have without local read";
            "require `Feature::DynamicRenderingLocalRead`, remove the `subpassInput`, or use a `RenderPass`");
        let writes_alpha = shader
            .reflection
            .outputs
            .iter()
            .any(|&((location, first), ref output)| location == 0 && first + output.components == 4);
        ensure!(!on(self.multisample.alpha_to_coverage_enable) || writes_alpha, Shader,
            "alpha to coverage is on, but {shader} writes no alpha at location 0"; "write a `vec4` there");
        Ok(())
    }

    /// Creates the pipeline.
    #[track_caller]
    pub fn build(self) -> Result<Pipeline> {
        create("create a graphics pipeline", |site| {
            let device = &site.device;
            let (formats, pass_class) = self.target.resolve(device)?;
            self.check_rasterization(device)?;
            self.check_depth_stencil(device, &formats)?;
            let (stages, dynamic) = (self.stages(device)?, self.dynamic_states(device)?);
            let mut needs = check_layout(device, &self.layout, &stages)?;
            let stage = |wanted| stages.iter().find(|shader| shader.reflection.stage == wanted);
            self.check_fragment_stage(device, stage(Stage::FRAGMENT), dynamic)?;
            stage(Stage::FRAGMENT).map_or(Ok(()), |_| self.check_fragment_resources(device, &formats))?;
            stage(Stage::FRAGMENT).map_or(Ok(()), |shader| check_attachments(shader, &formats, &needs))?;
            let mut vertices = VertexLayout::new(device, &self.vertex_inputs, &stages[0])?;

            let changes_stencil = |face: &vk::StencilOpState| {
                (face.write_mask != 0 || dynamic.has(State::STENCIL_WRITE_MASK))
                    && [face.fail_op, face.pass_op, face.depth_fail_op] != [vk::StencilOp::KEEP; 3]
            };
            let tests = &self.depth_stencil;
            let fixed_areas = self.fixed_areas(dynamic);
            let subpass = if let TargetKind::Subpass(_, index) = self.target.0 { Some(index) } else { None };
            let blends = self.blends(device, &formats, stage(Stage::FRAGMENT))?;
            let mesh_groups =
                stage(Stage::MESH_EXT).map(|_| GroupLimits::of(&device.profile, stages[0].reflection.stage));
            let draw = DrawNeeds {
                pass_use: PassUse::new(device, &formats, (&stages, &blends), &mut needs)?,
                pass_class,
                target: Box::new(TargetSummary { formats: formats.clone(), subpass }),
                dynamic,
                instance_fetch_count: vertices.fetches.iter().filter(|fetch| fetch.is_per_instance).count(),
                least_vertex_bytes: vertices.fetches.iter().map(|fetch| fetch.reach).max().unwrap_or(1),
                vertex_alignment: vertices.fetches.iter().map(|fetch| fetch.alignment).max().unwrap_or(1),
                fetches: std::mem::take(&mut vertices.fetches),
                viewports: self.check_viewports(device)?,
                topology: self.assembly.topology,
                has_geometry_shader: stage(Stage::GEOMETRY).is_some(),
                mesh_groups,
                restarts: on(self.assembly.primitive_restart_enable),
                writes_depth: on(tests.depth_write_enable),
                writes_stencil: [tests.front, tests.back].iter().any(changes_stencil),
                is_unusual: mesh_groups.is_some()
                    || self.viewport_count > 1
                    || !self.dynamic.is_empty()
                    || !needs.inputs.is_empty(),
                fixed_areas,
            };
            let raw = self.create_raw(device, &stages, &vertices, &formats, &blends, &draw)?;
            Ok(Pipeline::assemble(site, raw, vk::PipelineBindPoint::GRAPHICS, &self.layout, needs, draw))
        })
    }

    fn create_raw(
        &self,
        device: &Device,
        stages: &[Prepared<'_>],
        vertices: &VertexLayout,
        formats: &Formats,
        blends: &[vk::PipelineColorBlendAttachmentState],
        draw: &DrawNeeds,
    ) -> Result<vk::Pipeline> {
        let fragment = stages.iter().find(|shader| shader.reflection.stage == Stage::FRAGMENT);
        let specializations: Vec<_> = stages.iter().map(Prepared::specialization).collect();
        let stages: Vec<_> =
            stages.iter().zip(&specializations).map(|(stage, constants)| stage.info(constants)).collect();
        let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
            .vertex_binding_descriptions(&vertices.bindings)
            .vertex_attribute_descriptions(&vertices.attributes);
        let tessellation =
            vk::PipelineTessellationStateCreateInfo::default().patch_control_points(self.patch_size.unwrap_or(1));
        let (viewports, scissors): (Vec<_>, Vec<_>) = self.viewports.iter().copied().unzip();
        let mut viewport =
            vk::PipelineViewportStateCreateInfo::default().viewport_count(draw.viewports).scissor_count(draw.viewports);
        if !viewports.is_empty() {
            viewport = viewport.viewports(&viewports).scissors(&scissors);
        }
        let sample_mask = [self.sample_mask as u32, (self.sample_mask >> 32) as u32];
        // With no fragment shader there is no alpha, and Vulkan forbids asking for it.
        let has_coverage = on(self.multisample.alpha_to_coverage_enable) && fragment.is_some();
        let multisample = self
            .multisample
            .rasterization_samples(formats.samples)
            .sample_mask(&sample_mask)
            .alpha_to_coverage_enable(has_coverage);
        let (blending, states) = (self.blending.attachments(blends), draw.dynamic.list());
        let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&states);
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .view_mask(formats.view_mask)
            .color_attachment_formats(&formats.colors)
            .depth_attachment_format(formats.with_aspect(Aspect::DEPTH))
            .stencil_attachment_format(formats.with_aspect(Aspect::STENCIL));

        let info = vk::GraphicsPipelineCreateInfo::default()
            .layout(self.layout.raw())
            .stages(&stages)
            .vertex_input_state(&vertex_input)
            .input_assembly_state(&self.assembly)
            .tessellation_state(&tessellation)
            .viewport_state(&viewport)
            .rasterization_state(&self.raster)
            .multisample_state(&multisample)
            .depth_stencil_state(&self.depth_stencil)
            .color_blend_state(&blending)
            .dynamic_state(&dynamic);
        let mut info = match &self.target.0 {
            TargetKind::Subpass(render_pass, index) => info.render_pass(render_pass.raw()).subpass(*index),
            TargetKind::Dynamic(_) => info.push_next(&mut rendering),
        };
        let mut mapping = formats.raw_mapping();
        if let Some((locations, inputs)) = &mut mapping {
            info = info.push_next(locations).push_next(inputs);
        }
        let (cache, mut chain) = (PipelineCache::handle(self.cache.as_ref(), device)?, self.chain.clone());
        info.p_next = chain.link(info.p_next);
        // SAFETY: `build` checked every stage and state, and all that `info` points at is alive.
        Ok(unsafe { device.raw.create_graphics_pipelines(cache, &[info], None) }.map_err(|(_, code)| code)?[0])
    }
}
