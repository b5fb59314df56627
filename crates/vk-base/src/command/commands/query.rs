//! Query commands.

use std::ops::{Range, RangeBounds};

use ash::vk::{self, PipelineStageFlags as Stage, QueryPipelineStatisticFlags as Statistics};

use crate::command::Recording;
use crate::command::recorder::{ActiveQuery, ObjectStep, Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::arguments::aligned;
use crate::error::{Result, ensure, fault};
use crate::pipeline::DynamicStates;
use crate::resource::{BufferSlice, QueryKind, QueryPool};
use crate::sync::check_stages;
use crate::tracking::{Command, QueryStep};

impl Recorder {
    pub(super) fn use_queries(
        &mut self,
        pool: &QueryPool,
        queries: impl RangeBounds<u32>,
        step: QueryStep,
    ) -> Result<Range<u32>> {
        self.hold(&pool.0, &pool.0.object)?;
        let range = pool.check_range(queries)?;
        ensure!(!self.queries.iter().any(|active| active.pool.raw() == pool.raw() && range.start.max(active.indices.start) < range.end.min(active.indices.end)),
            InvalidState,
            "one of queries {range:?} of {pool:?} is active";
            "call `end_query` first");
        if !range.is_empty() {
            self.contents.object_steps.push(ObjectStep::Query(pool.clone(), step, range.clone()));
        }
        self.begin_deferred_pass();
        Ok(range)
    }

    /// In a pass with a view mask, a query takes one index for each view.
    #[inline]
    fn write_query(&mut self, pool: &QueryPool, index: u32) -> Result<Range<u32>> {
        let views = self.view_mask().count_ones();
        ensure!(views < 2 || u64::from(index) + u64::from(views) <= pool.count().into(), InvalidArgument,
            "the {views} views take a query each from {index} on, but {pool:?} has {}", pool.count();
            "give each query as many indices as there are views, and add up their results");
        self.use_queries(pool, index..=index + views.saturating_sub(1), QueryStep::Write)
    }

    /// Has the next draw checked against the active queries, one of which has begun or ended.
    fn note_queries(&mut self) {
        if self.device.mesh_shader.is_some() {
            self.bound.note_change();
            self.bound.dynamic &= !DynamicStates::MESH_QUERY.0;
            for query in &self.queries {
                self.bound.dynamic |=
                    if query.pool.kind().counts_mesh_shading() { DynamicStates::MESH_QUERY.0 } else { 0 };
            }
        }
    }
}

impl<S: Scope> Recording<'_, S> {
    /// Starts a query of any kind but a timestamp, which must have been reset since its last use.
    ///
    /// In a pass with a view mask it takes one index for each view, from `index` on. The result is their sum.
    #[track_caller]
    pub fn begin_query(&mut self, pool: &QueryPool, index: u32) {
        let (kind, statistics) = (pool.kind(), pool.kind().statistics());
        let rule = if statistics == Statistics::COMPUTE_SHADER_INVOCATIONS { Rule::COMPUTE } else { Rule::GRAPHICS };
        self.recorder.run("begin a query", rule, |recorder| {
            ensure!(kind != QueryKind::Timestamp, InvalidArgument, "{pool:?} holds timestamps";
                "use `write_timestamp`");
            ensure!(!statistics.contains(Statistics::COMPUTE_SHADER_INVOCATIONS)
                    || recorder.abilities.contains(vk::QueueFlags::COMPUTE),
                InvalidArgument,
                "{pool:?} counts compute invocations, which this queue has none of";
                "leave that statistic out");
            ensure!(recorder.queries.iter().all(|active| active.pool.kind().raw() != kind.raw()), InvalidState,
                "another {:?} query is active", kind.raw(); "end it first");
            let indices = recorder.write_query(pool, index)?;
            recorder.has_blocks = true;
            recorder.queries.push(ActiveQuery { pool: pool.clone(), indices, began_in_pass: recorder.pass.is_some() });
            recorder.note_queries();
            let flags =
                if kind == QueryKind::PreciseOcclusion { vk::QueryControlFlags::PRECISE } else { Default::default() };
            // SAFETY: the pool is held, no query of its type is active, and the submit checks the reset.
            unsafe { recorder.device.raw.cmd_begin_query(recorder.raw, pool.raw(), index, flags) };
            Ok(())
        });
    }

    /// Ends a query, in the subpass where it began, or outside any pass if it began there.
    #[track_caller]
    pub fn end_query(&mut self, pool: &QueryPool, index: u32) {
        self.recorder.run("end a query", Rule::SHADING, |recorder| {
            let is_meant = |active: &ActiveQuery| {
                active.pool.0.is(&pool.0)
                    && active.indices.start == index
                    && active.began_in_pass == recorder.pass.is_some()
            };
            let position = recorder.queries.iter().position(is_meant).ok_or_else(|| {
                fault!(InvalidState, "query {index} of {pool:?} was not begun here";
                    "end a query in the scope where it began")
            })?;
            recorder.queries.remove(position);
            recorder.note_queries();
            // SAFETY: this query is active, and began in this scope.
            unsafe { recorder.device.raw.cmd_end_query(recorder.raw, pool.raw(), index) };
            Ok(())
        });
    }

    /// Writes the time at which earlier commands have passed one stage. With a view mask it takes one index for each view.
    #[track_caller]
    pub fn write_timestamp(&mut self, stage: Stage, pool: &QueryPool, index: u32) {
        self.recorder.run("write a timestamp", Rule::ANYWHERE, |recorder| {
            ensure!(pool.kind() == QueryKind::Timestamp, InvalidArgument, "{pool:?} is for {:?}", pool.kind();
                "use a `Timestamp` pool");
            ensure!(recorder.device.profile.info.families[recorder.family as usize].timestamp_valid_bits > 0, Unsupported,
                "queue family {} has no timestamps", recorder.family; "time the work on another queue");
            ensure!(stage.as_raw().is_power_of_two() && stage != Stage::HOST, InvalidArgument, "the stage is {stage:?}";
                "name exactly one stage of the GPU");
            check_stages(&recorder.device, recorder.abilities, stage)?;
            recorder.write_query(pool, index)?;
            // SAFETY: the pool is held and holds timestamps, the queue has them, and the submit checks the reset.
            unsafe { recorder.device.raw.cmd_write_timestamp(recorder.raw, stage, pool.raw(), index) };
            Ok(())
        });
    }
}

impl Recording<'_> {
    /// Resets queries, as each needs before each use.
    #[track_caller]
    pub fn reset_query_pool(&mut self, pool: &QueryPool, queries: impl RangeBounds<u32>) {
        self.recorder.run("reset queries", Rule::SHADING_OUTSIDE, |recorder| {
            let range = recorder.use_queries(pool, queries, QueryStep::Reset)?;
            if range.is_empty() {
                return Ok(());
            }
            // SAFETY: the pool is held, and the queries are its own and not active.
            unsafe {
                recorder.device.raw.cmd_reset_query_pool(recorder.raw, pool.raw(), range.start, range.len() as u32)
            };
            Ok(())
        });
    }

    /// Copies the queries' values, as tightly packed `u64`, to the start of a buffer or slice, once they are ready.
    #[track_caller]
    pub fn copy_query_pool_results<'b>(
        &mut self,
        pool: &QueryPool,
        queries: impl RangeBounds<u32>,
        destination: impl Into<BufferSlice<'b>>,
    ) {
        let destination = destination.into();
        self.recorder.run("copy query results", Rule::SHADING_OUTSIDE, |recorder| {
            let range = recorder.use_queries(pool, queries, QueryStep::Copy)?;
            let bytes = destination.check_maybe_empty(&recorder.device, vk::BufferUsageFlags::TRANSFER_DST)?;
            let (count, stride) = (range.len() as u32, u64::from(pool.values_per_query()) * 8);
            aligned("the offset", bytes.start, 8)?;
            ensure!(u64::from(count) * stride <= bytes.end - bytes.start, InvalidArgument,
                "{count} queries of {stride} bytes do not fit in bytes {bytes:?}"; "pass a longer slice");
            if count == 0 {
                return Ok(());
            }
            recorder.start(Command::Copy);
            let written = destination.buffer.slice(bytes.start..bytes.start + u64::from(count) * stride);
            recorder.use_buffer(written, vk::BufferUsageFlags::TRANSFER_DST)?;
            let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WAIT;
            // SAFETY: both are held, the values fit, and the submit checks that each query was written.
            unsafe {
                recorder.device.raw.cmd_copy_query_pool_results(
                    recorder.raw,
                    pool.raw(),
                    range.start,
                    count,
                    destination.buffer.raw(),
                    bytes.start,
                    stride,
                    flags,
                )
            };
            Ok(())
        });
    }
}
