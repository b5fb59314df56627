//! What a physical device can do, as plain data.

use std::ffi::{CStr, CString};
use std::sync::Arc;

use ash::{ext, khr, vk};

use super::extension_features::{EXTENSIONS, Structures};
use super::feature::{Feature, FeatureSet};
use super::instance::{API_VERSIONS, Instance, extension_names};
use crate::error::Result;

/// A physical device: its name, limits, queue families, features and extensions.
#[derive(Clone, Debug)]
#[cfg_attr(any(test, fuzzing), derive(Default))]
pub struct DeviceInfo {
    pub(crate) raw: vk::PhysicalDevice,
    pub(crate) index: usize,
    pub(crate) name: String,
    pub(crate) api_version: u32,
    pub(crate) properties: vk::PhysicalDeviceProperties,
    pub(crate) v11: vk::PhysicalDeviceVulkan11Properties<'static>,
    pub(crate) v12: vk::PhysicalDeviceVulkan12Properties<'static>,
    pub(crate) v13: vk::PhysicalDeviceVulkan13Properties<'static>,
    pub(crate) mesh_shader: vk::PhysicalDeviceMeshShaderPropertiesEXT<'static>,
    #[cfg(feature = "ray-tracing")]
    pub(crate) rays: super::rays::RayProperties,
    pub(crate) memory: vk::PhysicalDeviceMemoryProperties,
    pub(crate) families: Vec<vk::QueueFamilyProperties>,
    pub(crate) features: FeatureSet,
    pub(crate) extensions: Vec<CString>,
    pub(crate) vertex_stride_alignment: u32,
    pub(crate) rejection: Option<String>,
}

impl DeviceInfo {
    pub(crate) fn list(instance: &Arc<Instance>) -> Result<Vec<Self>> {
        // SAFETY: the instance is alive.
        let devices = match unsafe { instance.raw.enumerate_physical_devices() } {
            // The loader's answer when no installed driver found its hardware.
            Err(vk::Result::ERROR_INITIALIZATION_FAILED) => Vec::new(),
            other => other?,
        };
        if devices.is_empty() {
            return Err(vk::Result::ERROR_INCOMPATIBLE_DRIVER.into());
        }
        Ok(devices.into_iter().enumerate().map(|(index, raw)| Self::query(instance, index, raw)).collect())
    }

    /// A device that does not answer is rejected, and takes no other with it.
    fn query(instance: &Instance, index: usize, raw: vk::PhysicalDevice) -> Self {
        let ash = &instance.raw;
        // SAFETY: the instance listed this device, and these are Vulkan 1.0 queries.
        let (properties, memory, families, extensions) = unsafe {
            (
                ash.get_physical_device_properties(raw),
                ash.get_physical_device_memory_properties(raw),
                ash.get_physical_device_queue_family_properties(raw),
                ash.enumerate_device_extension_properties(raw),
            )
        };
        let mut info = Self {
            raw,
            index,
            name: properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned(),
            api_version: properties.api_version.min(instance.api_version),
            properties,
            memory,
            families,
            extensions: extension_names(extensions.as_deref().unwrap_or_default()),
            v11: Default::default(),
            v12: Default::default(),
            v13: Default::default(),
            mesh_shader: Default::default(),
            #[cfg(feature = "ray-tracing")]
            rays: Default::default(),
            features: FeatureSet::default(),
            vertex_stride_alignment: 1,
            rejection: extensions.err().map(|code| format!("listing its extensions gave VK_{code:?}")),
        };
        if info.api_version >= *API_VERSIONS.start() {
            info.query_properties(ash);
            #[cfg(feature = "ray-tracing")]
            info.query_ray_properties(ash);
            info.query_features(ash);
        }
        info
    }

    /// Whether a feature is missing because the instance keeps the device below Vulkan 1.3, which it has.
    pub(super) fn is_too_new(&self, feature: Feature) -> bool {
        let is_capped = self.api_version < vk::API_VERSION_1_3 && self.properties.api_version >= vk::API_VERSION_1_3;
        is_capped && feature.is_of_vulkan_1_3() && !self.supports_feature(feature)
    }

    fn query_features(&mut self, instance: &ash::Instance) {
        // As one type, so that `push_next` is compiled once.
        type Next = dyn vk::ExtendsPhysicalDeviceFeatures2;
        let FeatureSet { mut v11, mut v12, mut v13, mut portability, .. } = FeatureSet::default();
        let mut rendering = vk::PhysicalDeviceDynamicRenderingFeatures::default();
        let mut all = vk::PhysicalDeviceFeatures2::default().push_next::<Next>(&mut v11).push_next::<Next>(&mut v12);
        if self.api_version >= vk::API_VERSION_1_3 {
            all = all.push_next::<Next>(&mut v13);
        } else if self.supports_extension(khr::dynamic_rendering::NAME) {
            all = all.push_next::<Next>(&mut rendering);
        }
        if self.is_portability_subset() {
            all = all.push_next::<Next>(&mut portability);
        }
        let mut structures = Structures::default();
        for extension in EXTENSIONS.iter().filter(|extension| self.supports_extension(extension.name)) {
            structures.members(extension);
        }
        all.p_next = structures.link(all.p_next);
        // SAFETY: the device knows each structure in the chain.
        unsafe { instance.get_physical_device_features2(self.raw, &mut all) };
        let core = all.features;
        v13.dynamic_rendering |= rendering.dynamic_rendering;
        let mut found = FeatureSet { core, v11, v12, v13, portability, of_extensions: 0 };
        for extension in &EXTENSIONS {
            let is_offered = self.supports_extension(extension.name)
                && extension.dependency.is_none_or(|name| self.supports_extension(name));
            for &(feature, place) in extension.features {
                if is_offered && structures.members(extension).is_none_or(|members| members[place] != vk::FALSE) {
                    found.enable(feature);
                }
            }
        }
        for &feature in Feature::ALL {
            let clashes =
                feature.updates_buffers_after_bind() && self.v12.robust_buffer_access_update_after_bind == vk::FALSE;
            let is_whole = found.has(feature) && feature.prerequisites().iter().all(|&each| found.has(each));
            if (is_whole && !clashes) || (feature.is_portability_subset() && !self.is_portability_subset()) {
                self.features.enable(feature);
            }
        }
    }

    fn query_properties(&mut self, instance: &ash::Instance) {
        type Next = dyn vk::ExtendsPhysicalDeviceProperties2;
        let is_subset = self.is_portability_subset();
        let has_mesh_shader = self.supports_extension(ext::mesh_shader::NAME);
        let mut subset = vk::PhysicalDevicePortabilitySubsetPropertiesKHR::default();
        let mut all =
            vk::PhysicalDeviceProperties2::default().push_next::<Next>(&mut self.v11).push_next::<Next>(&mut self.v12);
        if self.api_version >= vk::API_VERSION_1_3 {
            all = all.push_next::<Next>(&mut self.v13);
        }
        if has_mesh_shader {
            all = all.push_next::<Next>(&mut self.mesh_shader);
        }
        if is_subset {
            all = all.push_next::<Next>(&mut subset);
        }
        // SAFETY: the device knows each structure in the chain.
        unsafe { instance.get_physical_device_properties2(self.raw, &mut all) };
        self.vertex_stride_alignment = subset.min_vertex_input_binding_stride_alignment.max(1);
        [self.v11.p_next, self.v12.p_next, self.v13.p_next] = [std::ptr::null_mut(); 3];
        self.mesh_shader.p_next = std::ptr::null_mut();
    }

    pub(crate) fn is_portability_subset(&self) -> bool {
        self.supports_extension(khr::portability_subset::NAME)
    }

    /// The raw handle. It is valid only while the `GraphicsBase` that reported it runs.
    pub fn raw(&self) -> vk::PhysicalDevice {
        self.raw
    }

    /// The device's place in the loader's list.
    pub fn index(&self) -> usize {
        self.index
    }

    /// The driver's name for the device.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The Vulkan version in use: the lower of the device's and the instance's.
    pub fn api_version(&self) -> u32 {
        self.api_version
    }

    /// Why the device cannot do the job, or how it failed when it was tried.
    pub fn rejection(&self) -> Option<&str> {
        self.rejection.as_deref()
    }

    /// The device's limits.
    pub fn limits(&self) -> &vk::PhysicalDeviceLimits {
        &self.properties.limits
    }

    /// The Vulkan 1.0 properties, such as the type of the device.
    pub fn properties(&self) -> &vk::PhysicalDeviceProperties {
        &self.properties
    }

    /// The Vulkan 1.1 properties.
    pub fn properties_1_1(&self) -> &vk::PhysicalDeviceVulkan11Properties<'static> {
        &self.v11
    }

    /// The Vulkan 1.2 properties.
    pub fn properties_1_2(&self) -> &vk::PhysicalDeviceVulkan12Properties<'static> {
        &self.v12
    }

    /// The Vulkan 1.3 properties, where that version is in use.
    pub fn properties_1_3(&self) -> Option<&vk::PhysicalDeviceVulkan13Properties<'static>> {
        (self.api_version >= vk::API_VERSION_1_3).then_some(&self.v13)
    }

    /// The limits of task and mesh shaders, and the sizes that they prefer, where the device has them.
    #[inline]
    pub fn mesh_shader_properties(&self) -> Option<&vk::PhysicalDeviceMeshShaderPropertiesEXT<'static>> {
        self.supports_feature(Feature::MeshShader).then_some(&self.mesh_shader)
    }

    /// The memory types and heaps.
    pub fn memory_properties(&self) -> &vk::PhysicalDeviceMemoryProperties {
        &self.memory
    }

    /// The queue families, by index.
    pub fn queue_families(&self) -> &[vk::QueueFamilyProperties] {
        &self.families
    }

    /// Whether the device offers a feature. `GraphicsBase::has_feature` says whether it is enabled.
    pub fn supports_feature(&self, feature: Feature) -> bool {
        self.features.has(feature)
    }

    /// Whether the device offers an extension.
    pub fn supports_extension(&self, name: &CStr) -> bool {
        self.extensions.iter().any(|each| **each == *name)
    }
}
