//! Chapter 3-8: asking the GPU what it drew, and how long that took. Three cards slide behind a row of bars.

use glam::{Vec2, vec2};
use shell::Host;
use vk_base::vk::{self, PipelineStageFlags as Stage};
use vk_base::{Clear, Feature, FramesInFlight, PerFormat, PerSwapchain, Pipeline, Result, SwapchainFramebuffers};
use vk_plus::{DepthStencilAttachment, OcclusionQueries, PipelineStatisticQuery, TimestampQueries};

use crate::support::{FRAMES_IN_FLIGHT, Rectangle, backdrop, for_screen, paint, shader};

const CARDS: u32 = 3;

/// Each frame in flight has its own, so results are read when they are ready and nothing stalls.
struct Queries {
    occlusion: OcclusionQueries,
    statistics: Option<PipelineStatisticQuery>,
    timestamps: TimestampQueries,
    were_recorded: bool,
}

impl Queries {
    fn new(has_statistics: bool) -> Result<Self> {
        let statistics = has_statistics.then(PipelineStatisticQuery::new).transpose()?;
        let (occlusion, timestamps) = (OcclusionQueries::new(CARDS)?, TimestampQueries::new(2)?);
        Ok(Self { occlusion, statistics, timestamps, were_recorded: false })
    }

    fn report(&self) -> Result<()> {
        let (samples, time) = (self.occlusion.wait_results()?, self.timestamps.wait_results()?[0]);
        log::info!("visible samples: {samples:?}; the pass took {time:?}");
        if let Some(query) = &self.statistics {
            let counts = query.wait_results()?;
            log::info!("{} vertices made {} triangles", counts.input_vertices, counts.input_primitives);
        }
        Ok(())
    }
}

/// The bars hide none of the first card, half of the second and three quarters of the third.
fn bars() -> impl Iterator<Item = Rectangle> {
    [(0.0, 0.025), (0.6, 0.0375)].into_iter().flat_map(|(middle, half_width)| {
        (0..6_u8).map(move |bar| Rectangle {
            center: vec2(middle - 0.3 + 0.1 * f32::from(bar) + half_width, 0.0),
            half_size: vec2(half_width, 0.8),
            fill: paint::CREAM * 0.08,
            ..Rectangle::default()
        })
    })
}

fn card(index: u32, seconds: f32) -> Rectangle {
    let center = Vec2::new(0.6 * (index as f32 - 1.0), 0.6 * seconds.sin());
    Rectangle { center, half_size: vec2(0.2, 0.5), fill: paint::palette(index as f32 / 2.5), angle: 0.0, depth: 0.5 }
}

pub fn draw(host: &mut Host) -> Result<()> {
    let has_statistics = host.base().has_feature(Feature::PipelineStatisticsQuery);
    if !has_statistics {
        log::warn!("this device lacks the feature PipelineStatisticsQuery, so there are no statistics");
    }
    let (layout, depth_format) = (Rectangle::layout()?, vk_plus::formats::depth()?);
    let (mut pipelines, mut depths, mut framebuffers) =
        (PerFormat::new(), PerSwapchain::new(), SwapchainFramebuffers::new());
    let mut frames = FramesInFlight::new(FRAMES_IN_FLIGHT, |_| Queries::new(has_statistics))?;
    let mut next_report = 0.0;

    while host.next_frame() {
        frames.draw(|recording, image, queries| {
            if queries.were_recorded && host.seconds() >= next_report {
                queries.report()?;
                next_report = host.seconds() + 1.0;
            }
            let (render_pass, pipeline) = pipelines.get(image, |swapchain| {
                let render_pass = vk_plus::render_passes::depth(swapchain.format(), depth_format)?;
                let pipeline = Pipeline::graphics(&layout, &render_pass)
                    .shader(shader!("rectangle.vert")?)
                    .shader(for_screen(&shader!("color.frag")?, swapchain))
                    .depth_test(vk::CompareOp::LESS);
                Ok((render_pass, pipeline.build()?))
            })?;
            let depth =
                depths.get(image, |_| DepthStencilAttachment::new(depth_format, image.extent(), Default::default()))?;

            queries.occlusion.cmd_reset(recording);
            queries.timestamps.cmd_reset(recording);
            if let Some(statistics) = &queries.statistics {
                statistics.cmd_reset(recording);
                statistics.cmd_begin(recording);
            }
            queries.timestamps.cmd_write(recording, Stage::TOP_OF_PIPE, 0);

            let framebuffer = framebuffers.get(image, render_pass, &[depth])?;
            let mut pass = recording.begin_render_pass(framebuffer, &[backdrop(image), Clear::FAR]);
            pass.bind_pipeline(pipeline);
            bars().for_each(|bar| bar.draw(&mut pass, &layout));
            for index in 0..CARDS {
                queries.occlusion.cmd_begin(&mut pass, index);
                card(index, host.seconds()).draw(&mut pass, &layout);
                queries.occlusion.cmd_end(&mut pass, index);
            }
            pass.end();

            queries.timestamps.cmd_write(recording, Stage::BOTTOM_OF_PIPE, 1);
            if let Some(statistics) = &queries.statistics {
                statistics.cmd_end(recording);
            }
            queries.were_recorded = true;
            Ok(())
        })?;
    }
    for _ in 0..frames.count() {
        let queries = frames.next_frame()?.data;
        if queries.were_recorded {
            queries.report()?;
        }
    }
    Ok(())
}
