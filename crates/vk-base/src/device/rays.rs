//! The limits and the functions of the ray-tracing extensions.

use ash::{khr, vk};

use super::{Device, DeviceInfo};

/// All zeros where the device lacks an extension.
#[derive(Clone, Debug, Default)]
pub(crate) struct RayProperties {
    pub structures: vk::PhysicalDeviceAccelerationStructurePropertiesKHR<'static>,
    pub pipelines: vk::PhysicalDeviceRayTracingPipelinePropertiesKHR<'static>,
}

impl DeviceInfo {
    pub(super) fn query_ray_properties(&mut self, instance: &ash::Instance) {
        let RayProperties { mut structures, mut pipelines } = RayProperties::default();
        let mut all = vk::PhysicalDeviceProperties2::default();
        if self.supports_extension(khr::acceleration_structure::NAME) {
            all = all.push_next(&mut structures);
        }
        if self.supports_extension(khr::ray_tracing_pipeline::NAME) {
            all = all.push_next(&mut pipelines);
        }
        // SAFETY: the device knows each structure in the chain.
        unsafe { instance.get_physical_device_properties2(self.raw, &mut all) };
        [structures.p_next, pipelines.p_next] = [std::ptr::null_mut(); 2];
        self.rays = RayProperties { structures, pipelines };
    }

    /// The limits of acceleration structures, where the device has them.
    pub fn acceleration_structure_properties(
        &self,
    ) -> Option<&vk::PhysicalDeviceAccelerationStructurePropertiesKHR<'static>> {
        self.supports_extension(khr::acceleration_structure::NAME).then_some(&self.rays.structures)
    }

    /// The limits of ray-tracing pipelines, where the device has them.
    pub fn ray_tracing_pipeline_properties(
        &self,
    ) -> Option<&vk::PhysicalDeviceRayTracingPipelinePropertiesKHR<'static>> {
        self.supports_extension(khr::ray_tracing_pipeline::NAME).then_some(&self.rays.pipelines)
    }
}

impl Device {
    /// They may be called only with `Feature::AccelerationStructure`.
    pub fn structure_functions(&self) -> &khr::acceleration_structure::Device {
        self.structure_functions.get_or_init(|| khr::acceleration_structure::Device::new(&self.instance.raw, &self.raw))
    }

    /// They may be called only with `Feature::RayTracingPipeline`.
    pub fn ray_functions(&self) -> &khr::ray_tracing_pipeline::Device {
        self.ray_functions.get_or_init(|| khr::ray_tracing_pipeline::Device::new(&self.instance.raw, &self.raw))
    }
}
