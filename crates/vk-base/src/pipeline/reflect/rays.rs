//! What a shader of a ray-tracing pipeline asks of that and of its table.

use ash::vk::ShaderStageFlags as Stage;
use spirv::{ExecutionModel, Op, StorageClass};

use super::entry::reachable;
use super::module::Module;
use super::variable::Variable;

#[derive(Debug)]
pub(crate) struct RayNeeds {
    /// Whether it calls `traceRayEXT`.
    pub traces: bool,
    pub record_bytes: u64,
    pub hit_attribute_bytes: u64,
}

pub(super) fn ray_stage_of(model: ExecutionModel) -> Option<Stage> {
    Some(match model {
        ExecutionModel::RayGenerationKHR => Stage::RAYGEN_KHR,
        ExecutionModel::IntersectionKHR => Stage::INTERSECTION_KHR,
        ExecutionModel::AnyHitKHR => Stage::ANY_HIT_KHR,
        ExecutionModel::ClosestHitKHR => Stage::CLOSEST_HIT_KHR,
        ExecutionModel::MissKHR => Stage::MISS_KHR,
        ExecutionModel::CallableKHR => Stage::CALLABLE_KHR,
        _ => return None,
    })
}

impl RayNeeds {
    pub(super) fn of(module: &Module<'_>, function: u32, variables: &[Variable]) -> Self {
        let bytes_in = |class| {
            let of_class = variables.iter().filter(|variable| variable.class == class);
            of_class.map(|variable| variable.ty.used_bytes(&module.annotations)).max().unwrap_or(0)
        };
        Self {
            traces: reachable(module.functions(), function).iter().any(|(op, _)| *op == Op::TraceRayKHR),
            record_bytes: bytes_in(StorageClass::ShaderRecordBufferKHR),
            hit_attribute_bytes: bytes_in(StorageClass::HitAttributeKHR),
        }
    }
}
