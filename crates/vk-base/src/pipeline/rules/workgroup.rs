//! The size of a workgroup, in the stages that have one.

use spirv::ExecutionMode as Mode;

use crate::device::arguments::within_limit;
use crate::error::{Result, ensure};
use crate::pipeline::reflect::Reflection;

/// The device's limits for one stage.
pub(crate) struct WorkgroupLimits {
    /// How the names of the limits spell the stage.
    pub stage: &'static str,
    pub size: [u32; 3],
    pub invocations: u32,
    pub shared_bytes: u32,
}

/// 06429 to 06432, 06530, 07291 to 07298, 08754 and 08759.
pub(crate) fn check_workgroup(reflection: &Reflection, limits: WorkgroupLimits) -> Result<()> {
    let within = |what, value: u64, limit: u32, name| {
        within_limit(what, value, limit.into(), &format!("max{}{name}", limits.stage))
    };
    within("the shared memory in bytes", reflection.shared_bytes, limits.shared_bytes, "SharedMemorySize")?;
    let size = reflection.mode(Mode::LocalSize).or(reflection.mode(Mode::LocalSizeId)).unwrap_or_default();
    let mut invocations = 1_u64;
    for (&length, limit) in size.iter().zip(limits.size) {
        ensure!(length > 0, Shader, "the {:?} shader has the workgroup size {size:?}", reflection.stage;
            "make each length at least 1");
        within("a length of the workgroup", length.into(), limit, "WorkGroupSize")?;
        invocations = invocations.saturating_mul(length.into());
    }
    within("the size of the workgroup", invocations, limits.invocations, "WorkGroupInvocations")
}
