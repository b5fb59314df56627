//! Query pools.

use std::ops::{Range, RangeBounds};

use ash::vk::{self, QueryPipelineStatisticFlags as Statistics};

use crate::device::arguments::{lies_within, resolve};
use crate::device::{Feature, Owned, Site, create, object};
use crate::error::{Result, attempt, ensure};
use crate::tracking::{Ledger, Point, QueryState, QueryStep, Shared, StateSlot, Transaction};

/// More than any frame needs, and small enough to track each query.
const MAX_QUERIES: u32 = 1 << 20;

const MESH_STATISTICS: Statistics = Statistics::from_raw(
    Statistics::TASK_SHADER_INVOCATIONS_EXT.as_raw() | Statistics::MESH_SHADER_INVOCATIONS_EXT.as_raw(),
);

/// What the queries of a pool measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum QueryKind {
    /// Whether any sample passed the depth and stencil tests: zero or not.
    Occlusion,
    /// How many samples passed. It needs [`Feature::OcclusionQueryPrecise`].
    PreciseOcclusion,
    /// One counter per flag, lowest bit first. It needs [`Feature::PipelineStatisticsQuery`].
    PipelineStatistics(Statistics),
    /// The GPU's clock, in ticks of `limits().timestamp_period` nanoseconds.
    Timestamp,
    /// How many primitives of mesh shaders reached the fragment stage. It needs [`Feature::MeshShaderQueries`].
    MeshPrimitivesGenerated,
}

impl QueryKind {
    pub(crate) fn raw(self) -> vk::QueryType {
        match self {
            Self::Occlusion | Self::PreciseOcclusion => vk::QueryType::OCCLUSION,
            Self::PipelineStatistics(_) => vk::QueryType::PIPELINE_STATISTICS,
            Self::Timestamp => vk::QueryType::TIMESTAMP,
            Self::MeshPrimitivesGenerated => vk::QueryType::MESH_PRIMITIVES_GENERATED_EXT,
        }
    }

    pub(crate) fn statistics(self) -> Statistics {
        if let Self::PipelineStatistics(flags) = self { flags } else { Statistics::empty() }
    }

    pub(crate) fn counts_mesh_shading(self) -> bool {
        matches!(self, Self::MeshPrimitivesGenerated) || self.statistics().intersects(MESH_STATISTICS)
    }

    pub(crate) fn counts_vertex_shading(self) -> bool {
        let common = Statistics::FRAGMENT_SHADER_INVOCATIONS | Statistics::COMPUTE_SHADER_INVOCATIONS;
        self.statistics().intersects(!(common | MESH_STATISTICS))
    }
}

/// Queries that commands write and the CPU reads. Each must be reset before each use. Clones share the pool.
///
/// ```no_run
/// # use vk_base::*;
/// # fn example(recording: &mut Recording) -> Result<()> {
/// let clock = QueryPool::new(QueryKind::Timestamp, 2)?;
/// recording.reset_query_pool(&clock, ..);
/// recording.write_timestamp(vk::PipelineStageFlags::TOP_OF_PIPE, &clock, 0);
/// recording.write_timestamp(vk::PipelineStageFlags::BOTTOM_OF_PIPE, &clock, 1);
/// // After the submit:
/// let ticks = clock.wait_results(..)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct QueryPool(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::QueryPool>,
    kind: QueryKind,
    count: u32,
    states: StateSlot,
}

object!(QueryPool(Inner), QueryPool);

impl QueryPool {
    /// Creates a pool of `count` queries, at most 2²⁰.
    #[inline]
    #[track_caller]
    pub fn new(kind: QueryKind, count: u32) -> Result<Self> {
        create("create a query pool", |site| {
            let (device, statistics) = (&site.device, kind.statistics());
            ensure!((1..=MAX_QUERIES).contains(&count), InvalidArgument, "the count is {count}";
                "ask for 1 to {MAX_QUERIES} queries");
            device.need(
                kind == QueryKind::PreciseOcclusion,
                Feature::OcclusionQueryPrecise,
                "an exact sample count",
            )?;
            device.need(kind.counts_mesh_shading(), Feature::MeshShaderQueries, "a query of mesh shading")?;
            if kind.raw() == vk::QueryType::PIPELINE_STATISTICS {
                device.need(true, Feature::PipelineStatisticsQuery, "a pipeline statistics query")?;
                let known =
                    Statistics::from_raw((Statistics::COMPUTE_SHADER_INVOCATIONS.as_raw() << 1) - 1) | MESH_STATISTICS;
                ensure!(!statistics.is_empty() && known.contains(statistics), InvalidArgument,
                    "the statistics are {statistics:?}";
                    "ask for one or more of {known:?}");
            }
            Self::on(site, kind, kind.raw(), count)
        })
    }

    /// The caller has checked the count, and the features and flags of the kind.
    #[inline]
    fn on(site: &Site, kind: QueryKind, raw: vk::QueryType, count: u32) -> Result<Self> {
        let info = vk::QueryPoolCreateInfo::default()
            .query_type(raw)
            .query_count(count)
            .pipeline_statistics(kind.statistics());
        // SAFETY: the caller's checks.
        let object = site.own(unsafe { site.device.raw.create_query_pool(&info, None) }?);
        let states = StateSlot::new();
        *site.device.ledger().queries.edit(states.key()) = vec![(QueryState::Fresh, Point::default()); count as usize];
        Ok(Self(Shared::new(Inner { object, kind, count, states })))
    }

    /// A pool that the program never gets. Like timestamps, its queries are written by one command and have one value.
    #[cfg(feature = "ray-tracing")]
    pub(crate) fn for_compacted_sizes(site: &Site, count: usize) -> Result<Self> {
        ensure!((1..=MAX_QUERIES as usize).contains(&count), InvalidArgument, "there are {count} structures";
            "ask for up to {MAX_QUERIES} sizes at a time");
        Self::on(site, QueryKind::Timestamp, vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR, count as u32)
    }

    /// What the queries measure.
    pub fn kind(&self) -> QueryKind {
        self.0.kind
    }

    /// The number of queries.
    pub fn count(&self) -> u32 {
        self.0.count
    }

    /// How many values one query gives: one, or one per pipeline statistic.
    pub fn values_per_query(&self) -> u32 {
        self.0.kind.statistics().as_raw().count_ones().max(1)
    }

    /// Resets queries from the CPU. Fails while a submit that uses them is running.
    #[track_caller]
    pub fn reset(&self, queries: impl RangeBounds<u32>) -> Result<()> {
        let Owned { device, raw, .. } = &self.0.object;
        attempt("reset queries", || {
            device.usable()?;
            device.need(true, Feature::HostQueryReset, "a reset from the CPU")?;
            let range = self.check_range(queries)?;
            if range.is_empty() {
                return Ok(());
            }
            let key = self.0.states.key();
            let mut ledger = device.ledger_for(&[key]);
            let queries = &mut ledger.queries.edit(key)[range.start as usize..range.end as usize];
            for (_, point) in queries.iter() {
                ensure!(device.is_reached(*point)?, InUse, "the GPU is still running a submit that uses {self:?}";
                    "wait on that submit's fence first");
            }
            // SAFETY: the range is the pool's, no submit uses it, and the ledger keeps other threads out.
            unsafe { device.raw.reset_query_pool(*raw, range.start, range.len() as u32) };
            queries.fill((QueryState::Reset, Point::default()));
            Ok(())
        })
    }

    /// The values of some queries, or `None` while the submit that writes them is running.
    ///
    /// Fails if no submit has written one of them since its reset.
    #[track_caller]
    pub fn results(&self, queries: impl RangeBounds<u32>) -> Result<Option<Vec<u64>>> {
        attempt("read query results", || self.fetch(self.check_range(queries)?).map(Result::ok))
    }

    /// [`results`](Self::results), waiting for the submit that writes them.
    #[track_caller]
    pub fn wait_results(&self, queries: impl RangeBounds<u32>) -> Result<Vec<u64>> {
        attempt("read query results", || {
            let range = self.check_range(queries)?;
            loop {
                match self.fetch(range.clone())? {
                    Ok(values) => return Ok(values),
                    Err(point) => self.0.object.device.wait_for(point)?,
                }
            }
        })
    }

    /// The values, or a submit that has to finish first.
    #[inline]
    fn fetch(&self, range: Range<u32>) -> Result<Result<Vec<u64>, Point>> {
        let Owned { device, raw, .. } = &self.0.object;
        device.usable()?;
        if range.is_empty() {
            return Ok(Ok(Vec::new()));
        }
        let key = self.0.states.key();
        let mut ledger = device.ledger_for(&[key]);
        let all = ledger.queries.edit(key);
        for index in range.clone() {
            let (state, point) = all[index as usize];
            ensure!(state == QueryState::Written, InvalidState,
                    "no submit has written query {index} of {self:?} since its reset";
                    "submit the commands that write it first");
            if !device.is_reached(point)? {
                return Ok(Err(point));
            }
        }
        let mut values = vec![0_u64; range.len() * self.values_per_query() as usize];
        let (size, stride) = (size_of_val(&values[..]), u64::from(self.values_per_query()) * 8);
        let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
        let get = device.raw.fp_v1_0().get_query_pool_results;
        // SAFETY: each query has been written by a finished submit, and `values` holds them all at this stride.
        let code = unsafe {
            get(
                device.raw.handle(),
                *raw,
                range.start,
                range.len() as u32,
                size,
                values.as_mut_ptr().cast(),
                stride,
                flags,
            )
        };
        device.checked(code.result_with_success(Ok(values)))
    }

    pub(crate) fn check_range(&self, queries: impl RangeBounds<u32>) -> Result<Range<u32>> {
        let range = resolve(queries, self.0.count.into());
        lies_within(&range, self.0.count.into(), "queries", &self.0.object)?;
        Ok(range.start as u32..range.end as u32)
    }

    /// Drafts a command of a submit, and reports each earlier submit that it must follow.
    pub(crate) fn draft(
        &self,
        (ledger, transaction): (&mut Ledger, &Transaction),
        step: QueryStep,
        range: Range<u32>,
        mut follow: impl FnMut(Point),
    ) -> Result<()> {
        let all = ledger.queries.draft(self.0.states.key(), transaction.attempt);
        for index in range {
            let (state, point) = &mut all[index as usize];
            *state = state.after(step, index, &self.0.object)?;
            follow(std::mem::replace(point, transaction.end));
        }
        Ok(())
    }
}
