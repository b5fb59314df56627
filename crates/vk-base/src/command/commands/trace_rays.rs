//! Running a ray-tracing pipeline.

use ash::vk::{self, BufferUsageFlags as Usage};

use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule, no_pipeline};
use crate::device::Feature;
use crate::device::arguments::{aligned, within_limit};
use crate::error::{Result, ensure};
use crate::pipeline::ShaderBindingTable;
use crate::resource::BufferSlice;
use crate::tracking::Command;

impl Recorder {
    fn prepare_trace(&mut self, table: &ShaderBindingTable) -> Result<()> {
        let pipeline = self.bound.rays.pipeline.ok_or_else(|| no_pipeline("ray-tracing"))?;
        self.hold(&table.buffer().0, &table.buffer().0.object)?;
        ensure!(std::ptr::eq(&*pipeline, &*table.pipeline().0), InvalidArgument,
            "{table:?} is for {:?}, and {} is bound", table.pipeline(), pipeline.object;
            "make a table for each pipeline");
        self.start(Command::TraceRays);
        self.take_dispatch_steps(&pipeline)
    }
}

impl Recording<'_> {
    /// Runs the table's ray generation shader once for each place in a grid. Its pipeline must be bound.
    #[track_caller]
    pub fn trace_rays(&mut self, table: &ShaderBindingTable, width: u32, height: u32, depth: u32) {
        self.recorder.run("trace rays", Rule::COMPUTE_OUTSIDE, |recorder| {
            recorder.prepare_trace(table)?;
            let (device, limits, size) = (&recorder.device, recorder.device.limits(), [width, height, depth]);
            for (axis, name) in ["the width", "the height", "the depth"].into_iter().enumerate() {
                let most = u64::from(limits.max_compute_work_group_count[axis])
                    * u64::from(limits.max_compute_work_group_size[axis]);
                within_limit(name, size[axis].into(), most, "maxComputeWorkGroupCount × maxComputeWorkGroupSize")?;
            }
            let most = device.profile.info.rays.pipelines.max_ray_dispatch_invocation_count.into();
            let count: u128 = size.into_iter().map(u128::from).product();
            within_limit("the number of invocations", count, most, "maxRayDispatchInvocationCount")?;
            let [raygen, miss, hit, callable] = &table.regions();
            if count > 0 {
                // SAFETY: what the pipeline needs is bound, the table is its own and held, and the size was checked.
                unsafe {
                    device.ray_functions().cmd_trace_rays(
                        recorder.raw,
                        raygen,
                        miss,
                        hit,
                        callable,
                        width,
                        height,
                        depth,
                    )
                };
            }
            Ok(())
        });
    }

    /// [`trace_rays`](Self::trace_rays), with the `vk::TraceRaysIndirectCommandKHR` at the start of the buffer or
    /// slice, unless that is empty.
    ///
    /// It needs [`Feature::RayTracingPipelineTraceRaysIndirect`], and the usages `INDIRECT_BUFFER` and
    /// `SHADER_DEVICE_ADDRESS`.
    #[track_caller]
    pub fn trace_rays_indirect<'b>(&mut self, table: &ShaderBindingTable, command: impl Into<BufferSlice<'b>>) {
        let command = command.into();
        self.recorder.run("trace rays indirectly", Rule::COMPUTE_OUTSIDE, |recorder| {
            recorder.device.need(true, Feature::RayTracingPipelineTraceRaysIndirect, "an indirect trace")?;
            command.check_maybe_empty(&recorder.device, Usage::INDIRECT_BUFFER)?;
            let bytes = command.check_maybe_empty(&recorder.device, Usage::SHADER_DEVICE_ADDRESS)?;
            if bytes.is_empty() {
                // Uses that were declared for it must not pass to the next.
                recorder.start(Command::TraceRays);
                return Ok(());
            }
            let end = bytes.start + size_of::<vk::TraceRaysIndirectCommandKHR>() as u64;
            aligned("the offset", bytes.start, 4)?;
            ensure!(end <= bytes.end, InvalidArgument, "bytes {bytes:?} are too few for three lengths"; "pass at least 12");
            recorder.prepare_trace(table)?;
            recorder.use_buffer(command.buffer.slice(bytes.start..end), Usage::INDIRECT_BUFFER)?;
            let ([raygen, miss, hit, callable], address) = (&table.regions(), command.buffer.raw_address() + bytes.start);
            let trace = recorder.device.ray_functions().fp().cmd_trace_rays_indirect_khr;
            // SAFETY: as in `trace_rays`, and the buffer is held and has a command at this address.
            unsafe { trace(recorder.raw, raygen, miss, hit, callable, address) };
            Ok(())
        });
    }
}
