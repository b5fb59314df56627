//! Query pools that read their results as what they mean.

use std::ops::Deref;
use std::time::Duration;

use vk_base::scope::Scope;
use vk_base::vk::{self, QueryPipelineStatisticFlags as Counter};
use vk_base::{Error, ErrorKind, Feature, GraphicsBase, QueryKind, QueryPool, Recording, Result};

macro_rules! query_helper {
    ($name:ident => $results:ty) => {
        impl $name {
            /// Records the reset that must come before each use, outside any pass.
            #[track_caller]
            pub fn cmd_reset(&self, recording: &mut Recording<'_>) {
                recording.reset_query_pool(&self.pool, ..);
            }

            /// The results, or `None` while their submit is running. Fails unless every query has been written.
            #[track_caller]
            pub fn results(&self) -> Result<Option<$results>> {
                Ok(self.pool.results(..)?.map(|values| self.interpret(values)))
            }

            /// [`results`](Self::results), waiting for their submit.
            #[track_caller]
            pub fn wait_results(&self) -> Result<$results> {
                Ok(self.interpret(self.pool.wait_results(..)?))
            }
        }

        impl Deref for $name {
            type Target = QueryPool;

            fn deref(&self) -> &QueryPool {
                &self.pool
            }
        }
    };
}

/// Counts the samples that pass the depth and stencil tests, once for each query.
#[derive(Clone, Debug)]
pub struct OcclusionQueries {
    pool: QueryPool,
}

query_helper!(OcclusionQueries => Vec<u64>);

impl OcclusionQueries {
    /// Creates so many queries. Without [`Feature::OcclusionQueryPrecise`], a result tells only zero from not zero.
    #[track_caller]
    pub fn new(count: u32) -> Result<Self> {
        let is_precise = GraphicsBase::base()?.has_feature(Feature::OcclusionQueryPrecise);
        Ok(Self {
            pool: QueryPool::new(if is_precise { QueryKind::PreciseOcclusion } else { QueryKind::Occlusion }, count)?,
        })
    }

    /// Starts one of the queries.
    #[track_caller]
    pub fn cmd_begin(&self, recording: &mut Recording<'_, impl Scope>, index: u32) {
        recording.begin_query(&self.pool, index);
    }

    /// Ends it.
    #[track_caller]
    pub fn cmd_end(&self, recording: &mut Recording<'_, impl Scope>, index: u32) {
        recording.end_query(&self.pool, index);
    }

    fn interpret(&self, samples: Vec<u64>) -> Vec<u64> {
        samples
    }
}

macro_rules! statistics {
    ($($field:ident $counter:ident $($feature:ident)?,)+) => {
        /// What the stages of the pipeline did. A stage that the device lacks counts 0.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct PipelineStatistics {
            $(#[doc = concat!("Vulkan's `", stringify!($counter), "`.")] pub $field: u64,)+
        }

        impl PipelineStatisticQuery {
            fn counters(base: &GraphicsBase) -> Counter {
                let offered = [$((Counter::$counter, true $(&& base.has_feature(Feature::$feature))?)),+];
                offered.iter().filter(|(_, is_offered)| *is_offered).fold(Counter::empty(), |all, (one, _)| all | *one)
            }

            fn interpret(&self, values: Vec<u64>) -> PipelineStatistics {
                let mut values = values.into_iter();
                let mut take = |counter| self.counters.contains(counter).then(|| values.next()).flatten().unwrap_or(0);
                PipelineStatistics { $($field: take(Counter::$counter),)+ }
            }
        }
    };
}

// In the order of their bits, which is the order of the results.
statistics! {
    input_vertices INPUT_ASSEMBLY_VERTICES,
    input_primitives INPUT_ASSEMBLY_PRIMITIVES,
    vertex_invocations VERTEX_SHADER_INVOCATIONS,
    geometry_invocations GEOMETRY_SHADER_INVOCATIONS GeometryShader,
    geometry_primitives GEOMETRY_SHADER_PRIMITIVES GeometryShader,
    clipping_invocations CLIPPING_INVOCATIONS,
    clipping_primitives CLIPPING_PRIMITIVES,
    fragment_invocations FRAGMENT_SHADER_INVOCATIONS,
    tessellation_patches TESSELLATION_CONTROL_SHADER_PATCHES TessellationShader,
    tessellation_invocations TESSELLATION_EVALUATION_SHADER_INVOCATIONS TessellationShader,
    compute_invocations COMPUTE_SHADER_INVOCATIONS,
}

/// Counts the work of each pipeline stage, on the graphics queue.
#[derive(Clone, Debug)]
pub struct PipelineStatisticQuery {
    pool: QueryPool,
    counters: Counter,
}

query_helper!(PipelineStatisticQuery => PipelineStatistics);

impl PipelineStatisticQuery {
    /// Creates the query. It needs [`Feature::PipelineStatisticsQuery`].
    #[track_caller]
    pub fn new() -> Result<Self> {
        let base = GraphicsBase::base()?;
        let counters = Self::counters(&base);
        Ok(Self { pool: QueryPool::new(QueryKind::PipelineStatistics(counters), 1)?, counters })
    }

    /// Starts to count.
    #[track_caller]
    pub fn cmd_begin(&self, recording: &mut Recording<'_, impl Scope>) {
        recording.begin_query(&self.pool, 0);
    }

    /// Stops counting.
    #[track_caller]
    pub fn cmd_end(&self, recording: &mut Recording<'_, impl Scope>) {
        recording.end_query(&self.pool, 0);
    }
}

/// Reads the GPU's clock at several points on one queue. The results are the durations from each point to the next.
#[derive(Clone, Debug)]
pub struct TimestampQueries {
    pool: QueryPool,
    clock: Clock,
}

#[derive(Clone, Copy, Debug)]
struct Clock {
    bits: u32,
    nanoseconds_per_tick: f64,
}

impl Clock {
    fn between(self, start: u64, end: u64) -> Duration {
        let ticks = end.wrapping_sub(start) & (u64::MAX >> (64 - self.bits));
        Duration::from_nanos((ticks as f64 * self.nanoseconds_per_tick) as u64)
    }
}

query_helper!(TimestampQueries => Vec<Duration>);

impl TimestampQueries {
    /// Creates so many timestamps, which give one duration fewer.
    #[track_caller]
    pub fn new(count: u32) -> Result<Self> {
        let base = GraphicsBase::base()?;
        let device = base.device_info();
        let widths = [base.queue_family_graphics(), base.queue_family_compute()]
            .map(|family| device.queue_families()[family as usize].timestamp_valid_bits);
        let Some(bits) = widths.into_iter().filter(|&bits| bits > 0).min() else {
            let problem = format!("the queues of {} have no clock", device.name());
            return Err(Error::new(ErrorKind::Unsupported, "create timestamps", problem, "use another device"));
        };
        let clock = Clock { bits: bits.min(64), nanoseconds_per_tick: device.limits().timestamp_period.into() };
        Ok(Self { pool: QueryPool::new(QueryKind::Timestamp, count)?, clock })
    }

    /// Notes the time at which earlier commands have passed `stage`.
    #[track_caller]
    pub fn cmd_write(&self, recording: &mut Recording<'_, impl Scope>, stage: vk::PipelineStageFlags, index: u32) {
        recording.write_timestamp(stage, &self.pool, index);
    }

    fn interpret(&self, ticks: Vec<u64>) -> Vec<Duration> {
        ticks.windows(2).map(|pair| self.clock.between(pair[0], pair[1])).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_scales_by_the_period_and_survives_the_clock_wrapping() {
        let narrow = Clock { bits: 36, nanoseconds_per_tick: 2.5 };
        assert_eq!(narrow.between((1 << 36) - 4, 6), Duration::from_nanos(25));
        assert_eq!(Clock { bits: 64, ..narrow }.between(u64::MAX, 1), Duration::from_nanos(5));
    }
}
