//! Occlusion, statistics and timestamp queries.

use vk::QueryPipelineStatisticFlags as Statistics;

use crate::canvas::*;
use crate::support::*;

#[test]
fn queries_count_and_keep_their_order() {
    on(Lab::new(), |base| {
        let canvas = Canvas::new()?;
        let pipeline = canvas.plain().depth_test(vk::CompareOp::LESS).build()?;
        let measure = |pool: &QueryPool| {
            canvas.draw(&pipeline, |it| {
                for index in 0..2 {
                    it.begin_query(pool, index);
                    it.draw(6, 1 + index, 6 * index, 0);
                    it.end_query(pool, index);
                }
            })
        };
        for (last, bad) in [(1, 0), (1 << 20, (1 << 20) + 1)] {
            boundary(last, bad, "count", |count| QueryPool::new(QueryKind::Timestamp, count));
        }
        let (samples, output) = (QueryPool::new(QueryKind::PreciseOcclusion, 2)?, buffer_of(&[9_u64; 3]));
        let copy = |bytes| run(|it| it.copy_query_pool_results(&samples, .., output.slice(bytes)));
        out_of_order(measure(&samples), "without a reset");
        boundary(2, 3, "queries", |end| samples.reset(..end));
        out_of_order(samples.wait_results(..), "no submit has written query 0");
        out_of_order(copy(0..16), "before anything writes it");
        measure(&samples)?;
        out_of_order(measure(&samples), "without a reset");
        assert_eq!(samples.results(..)?, Some(vec![8, 0]));
        for (bad, words) in [(8..23, "do not fit"), (4..24, "multiple of 8")] {
            boundary(8..24, bad, words, copy);
        }
        assert_eq!(output.read::<u64>(..)?, [9, 8, 0]);

        for bad in [2, u32::MAX] {
            invalid(run(|it| it.begin_query(&samples, bad)), "queries");
        }
        out_of_order(run(|it| it.begin_query(&samples, 0)), "has not ended");
        out_of_order(canvas.pass(|it| it.begin_query(&samples, 0)), "has not ended");
        out_of_order(run(|it| it.end_query(&samples, 0)), "not begun here");
        let during = |record: &dyn Fn(&mut Recording<'_>)| {
            run(|it| {
                it.begin_query(&samples, 0);
                record(it);
            })
        };
        out_of_order(during(&|it| it.begin_query(&samples, 1)), "is active");
        out_of_order(during(&|it| it.reset_query_pool(&samples, ..)), "is active");
        out_of_order(during(&|it| it.execute_commands(&[])), "is active");
        out_of_order(
            during(&|it| it.begin_render_pass(&canvas.framebuffer, &CLEARS).end_query(&samples, 0)),
            "not begun here",
        );

        let clock = QueryPool::new(QueryKind::Timestamp, 2)?;
        invalid(run(|it| it.begin_query(&clock, 0)), "timestamps");
        invalid(run(|it| it.write_timestamp(Stage::TRANSFER, &samples, 0)), "PreciseOcclusion");
        for (index, bad) in [(0, Stage::HOST), (1, Stage::TRANSFER | Stage::TOP_OF_PIPE)] {
            boundary(Stage::BOTTOM_OF_PIPE, bad, "one stage", |stage| {
                run(|it| {
                    it.reset_query_pool(&clock, index..=index);
                    it.write_timestamp(stage, &clock, index);
                })
            });
        }
        let ticks = clock.wait_results(..)?;
        assert!(ticks[0] < ticks[1], "{ticks:?}");

        let statistics = |flags| QueryPool::new(QueryKind::PipelineStatistics(flags), 2);
        if base.has_feature(Feature::PipelineStatisticsQuery) {
            for (last, bad) in [(0x7FF, 0x2000), (1, 0)] {
                boundary(last, bad, "statistics", |bits| statistics(Statistics::from_raw(bits)));
            }
            unsupported(statistics(Statistics::TASK_SHADER_INVOCATIONS_EXT), "MeshShaderQueries");
            let pool = statistics(Statistics::INPUT_ASSEMBLY_VERTICES | Statistics::INPUT_ASSEMBLY_PRIMITIVES)?;
            pool.reset(..).and(measure(&pool))?;
            assert_eq!(pool.wait_results(..)?, [6, 2, 12, 4]);
        } else {
            unsupported(statistics(Statistics::CLIPPING_PRIMITIVES), "PipelineStatisticsQuery");
        }
        Ok(())
    });
}
