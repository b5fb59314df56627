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
///
/// ```no_run
/// # fn record(recording: &mut vk_base::Recording<'_>, framebuffer: &vk_base::Framebuffer) -> vk_base::Result<()> {
/// let occlusion = vk_plus::OcclusionQueries::new(1)?;
/// occlusion.cmd_reset(recording);
/// let mut pass = recording.begin_render_pass(framebuffer, &[]);
/// occlusion.cmd_begin(&mut pass, 0);
/// // Draw.
/// occlusion.cmd_end(&mut pass, 0);
/// // After the submit:
/// let is_visible = occlusion.wait_results()?[0] > 0;
/// # Ok(()) }
/// ```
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
        /// What the stages of the pipeline did. A stage that the device lacks, or the query leaves out, counts 0.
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
    task_invocations TASK_SHADER_INVOCATIONS_EXT,
    mesh_invocations MESH_SHADER_INVOCATIONS_EXT,
}

/// Counts the work of each pipeline stage, on the graphics queue.
///
/// ```no_run
/// # fn main() -> vk_base::Result<()> {
/// let query = vk_plus::PipelineStatisticQuery::new()?;
/// vk_plus::execute_graphics(|recording| {
///     query.cmd_reset(recording);
///     query.cmd_begin(recording);
///     // Record passes and dispatches.
///     query.cmd_end(recording);
///     Ok(())
/// })?;
/// println!("{} fragments", query.wait_results()?.fragment_invocations);
/// # Ok(()) }
/// ```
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
        Self::of(Self::counters(&base) & !Self::mesh_counters())
    }

    /// Creates a query for draws of mesh tasks, which Vulkan counts apart from draws of vertices. It counts task, mesh,
    /// fragment and compute invocations, and also needs [`Feature::MeshShaderQueries`].
    #[track_caller]
    pub fn for_mesh_shaders() -> Result<Self> {
        Self::of(Self::mesh_counters() | Counter::FRAGMENT_SHADER_INVOCATIONS | Counter::COMPUTE_SHADER_INVOCATIONS)
    }

    fn mesh_counters() -> Counter {
        Counter::TASK_SHADER_INVOCATIONS_EXT | Counter::MESH_SHADER_INVOCATIONS_EXT
    }

    #[track_caller]
    fn of(counters: Counter) -> Result<Self> {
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
///
/// A duration is zero where the GPU reached the later point first, as it may if that one names an earlier stage.
///
/// ```no_run
/// # use vk_base::vk::PipelineStageFlags as Stage;
/// # fn time(buffer: &vk_base::Buffer) -> vk_base::Result<()> {
/// let timestamps = vk_plus::TimestampQueries::new(2)?;
/// vk_plus::execute_graphics(|recording| {
///     timestamps.cmd_reset(recording);
///     timestamps.cmd_write(recording, Stage::TOP_OF_PIPE, 0);
///     recording.fill_buffer(buffer, 0);
///     timestamps.cmd_write(recording, Stage::BOTTOM_OF_PIPE, 1);
///     Ok(())
/// })?;
/// println!("the fill took {:?}", timestamps.wait_results()?[0]);
/// # Ok(()) }
/// ```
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
        let most = u64::MAX >> (64 - self.bits);
        let ticks = end.wrapping_sub(start) & most;
        // A GPU overlaps its work, so a later point can be reached first. That is no turn of the whole clock.
        let ticks = if ticks > most / 2 { 0 } else { ticks };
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

    #[test]
    fn a_point_that_overtakes_the_one_before_gives_no_time() {
        for bits in [36, 64] {
            assert_eq!(Clock { bits, nanoseconds_per_tick: 1.0 }.between(1000, 990), Duration::ZERO);
        }
    }
}
