//! The three query helpers.

use std::time::Instant;

use lab::refused;
use vk_base::glsl::Stage;
use vk_base::{Clear, ErrorKind, Feature, Framebuffer, GraphicsBase, Pipeline, PipelineLayout, RenderPass, vk};
use vk_plus::{ColorAttachment, OcclusionQueries, PipelineStatisticQuery, TimestampQueries, execute_graphics};

use crate::on_each_driver;
use crate::passes::{COVER, module};

#[test]
fn samples_are_counted_and_timestamps_become_durations() {
    on_each_driver(|| {
        let (format, layout) = (vk::Format::R8G8B8A8_UNORM, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL);
        let render_pass = RenderPass::builder().attachment(vk_base::Attachment::new(format, layout));
        let render_pass = render_pass.subpass(vk_base::Subpass::new().color(0)).build()?;
        let target = ColorAttachment::new(format, [8, 5], Default::default())?;
        let framebuffer = Framebuffer::new(&render_pass, &[&target])?;
        let pipeline = Pipeline::graphics(&PipelineLayout::empty()?, &render_pass)
            .shader(module(Stage::Vertex, COVER)?)
            .shader(module(Stage::Fragment, "layout(location = 0) out vec4 c; void main() { c = vec4(1); }")?)
            .build()?;
        let (occlusion, timestamps, started) = (OcclusionQueries::new(3)?, TimestampQueries::new(2)?, Instant::now());
        refused(occlusion.results(), ErrorKind::InvalidState, "");

        execute_graphics(|recording| {
            occlusion.cmd_reset(recording);
            timestamps.cmd_reset(recording);
            timestamps.cmd_write(recording, vk::PipelineStageFlags::TOP_OF_PIPE, 0);
            let mut pass = recording.begin_render_pass(&framebuffer, &[Clear::BLACK]);
            pass.bind_pipeline(&pipeline);
            for instances in 0..3 {
                occlusion.cmd_begin(&mut pass, instances);
                pass.draw(3, instances, 0, 0);
                occlusion.cmd_end(&mut pass, instances);
            }
            pass.end();
            timestamps.cmd_write(recording, vk::PipelineStageFlags::BOTTOM_OF_PIPE, 1);
            Ok(())
        })?;
        assert_eq!(occlusion.results()?, Some(vec![0, 40, 80]));
        let durations = timestamps.wait_results()?;
        assert!(matches!(durations[..], [one] if !one.is_zero() && one < started.elapsed()), "{durations:?}");
        Ok(())
    });
}

#[test]
fn statistics_land_in_their_fields_or_name_their_feature() {
    // Without the tessellation counters, the last one moves two places up.
    for hidden in [Feature::WideLines, Feature::TessellationShader] {
        lab::Lab::new().run(|| {
            let _guard = lab::builder().without_feature(hidden).start_headless([8, 8])?;
            if !GraphicsBase::base()?.has_feature(Feature::PipelineStatisticsQuery) {
                refused(PipelineStatisticQuery::new(), ErrorKind::Unsupported, "PipelineStatisticsQuery");
                return Ok(());
            }
            let shader = module(Stage::Compute, "layout(local_size_x = 4) in; void main() {}")?;
            let (pipeline, query) =
                (Pipeline::compute(&PipelineLayout::empty()?, shader).build()?, PipelineStatisticQuery::new()?);
            execute_graphics(|recording| {
                query.cmd_reset(recording);
                query.cmd_begin(recording);
                recording.bind_pipeline(&pipeline);
                recording.dispatch(3, 2, 1);
                query.cmd_end(recording);
                Ok(())
            })?;
            let counts = query.wait_results()?;
            assert_eq!((counts.compute_invocations, counts.input_vertices, counts.tessellation_patches), (24, 0, 0));
            Ok(())
        });
    }
}
