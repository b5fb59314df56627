//! Creating the logical device.

use std::ffi::{CStr, CString};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use ash::prelude::VkResult;
use ash::{ext, khr, vk};

use super::extension_features::{EXTENSIONS, Structures};
use super::feature::FeatureSet;
use super::instance::{MAINTENANCE1, pointers};
use super::promoted::{implied_features, superseded_by};
use super::{Device, DeviceInfo, DeviceOptions, Families, Feature, Instance, Profile, Queue};
use crate::error::{Result, bail};
use crate::tracking::Ledger;

fn features_to_enable(info: &DeviceInfo, options: &DeviceOptions) -> FeatureSet {
    let extensions = options.extensions.granted(&info.extensions);
    let mut enabled = FeatureSet::default();
    for &feature in Feature::ALL.iter().filter(|&&feature| info.supports_feature(feature)) {
        let is_required = Feature::ESSENTIAL.contains(&feature)
            || options.required_features.contains(&feature)
            || implied_features(&extensions).any(|implied| implied == feature);
        // With the memory model alone, the ordinary atomics and barriers of GLSL would be invalid.
        let is_implied = feature == Feature::VulkanMemoryModelDeviceScope && enabled.has(Feature::VulkanMemoryModel);
        let is_wanted = !feature.is_opt_in() || is_implied || options.preferred_features.contains(&feature);
        let is_disabled =
            options.disabled_features.iter().any(|off| *off == feature || feature.prerequisites().contains(off));
        if is_required || (is_wanted && !is_disabled) {
            enabled.enable(feature);
            feature.prerequisites().iter().for_each(|&each| enabled.enable(each));
        }
    }
    enabled
}

fn extensions_to_enable(
    instance: &Instance,
    info: &DeviceInfo,
    options: &DeviceOptions,
    features: &FeatureSet,
) -> Result<Vec<CString>> {
    let mut wishes = options.extensions.clone();
    wishes.preferred.push(khr::portability_subset::NAME.into());
    if info.api_version < vk::API_VERSION_1_3 {
        wishes.preferred.push(khr::dynamic_rendering::NAME.into());
    }
    if wishes.required.iter().any(|name| **name == *khr::swapchain::NAME) {
        wishes.preferred.extend(present_fence_extension(instance, info).map(CString::from));
    }
    for extension in &EXTENSIONS {
        if extension.features.iter().any(|&(feature, _)| features.has(feature)) {
            wishes.preferred.push(extension.name.into());
            wishes.preferred.extend(extension.dependency.map(CString::from));
        }
    }
    let (granted, mut enabled) = (wishes.granted(&info.extensions), Vec::new());
    for name in &granted {
        match superseded_by(name, &granted, features) {
            None => enabled.push(name.clone()),
            Some(newer) if wishes.required.contains(name) => {
                bail!(InvalidArgument, "the extension {name:?} cannot be enabled beside {newer}"; "do not require it")
            }
            Some(_) => {}
        }
    }
    Ok(enabled)
}

fn present_fence_extension(instance: &Instance, info: &DeviceInfo) -> Option<&'static CStr> {
    let is_offered = |&(surface, swapchain): &_| instance.has_extension(surface) && info.supports_extension(swapchain);
    let (_, name) = MAINTENANCE1.into_iter().find(is_offered)?;
    let mut feature = vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::default();
    let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut feature);
    // SAFETY: the device offers an extension that defines the structure.
    unsafe { instance.raw.get_physical_device_features2(info.raw, &mut all) };
    (feature.swapchain_maintenance1 == vk::TRUE).then_some(name)
}

fn create_raw(
    instance: &Instance,
    profile: &Profile,
    options: &DeviceOptions,
    families: &[u32],
) -> VkResult<ash::Device> {
    // As one type, so that `push_next` is compiled once.
    type Next = dyn vk::ExtendsDeviceCreateInfo;
    let queue = |&family| vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0]);
    let queues: Vec<_> = families.iter().map(queue).collect();
    let names = pointers(&profile.extensions);
    let FeatureSet { core, mut v11, mut v12, mut v13, mut portability, .. } = profile.features;
    let mut rendering =
        vk::PhysicalDeviceDynamicRenderingFeatures::default().dynamic_rendering(v13.dynamic_rendering != 0);
    let mut fences = vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::default().swapchain_maintenance1(true);
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&names)
        .enabled_features(&core)
        .push_next::<Next>(&mut v11)
        .push_next::<Next>(&mut v12);
    if profile.info.api_version >= vk::API_VERSION_1_3 {
        info = info.push_next::<Next>(&mut v13);
    } else if profile.has_extension(khr::dynamic_rendering::NAME) {
        info = info.push_next::<Next>(&mut rendering);
    }
    if profile.info.is_portability_subset() {
        info = info.push_next::<Next>(&mut portability);
    }
    if profile.has_present_fences() {
        info = info.push_next::<Next>(&mut fences);
    }
    let (mut chain, mut structures) = (options.chain.clone(), Structures::default());
    for extension in &EXTENSIONS {
        for &(feature, place) in extension.features {
            if let Some(members) = profile.features.has(feature).then(|| structures.members(extension)).flatten() {
                members[place] = vk::TRUE;
            }
        }
    }
    info.p_next = chain.link(structures.link(info.p_next.cast_mut()));
    // SAFETY: the device offers each family, feature and extension, and all that `info` points at is alive.
    unsafe { instance.raw.create_device(profile.info.raw, &info, None) }
}

pub(crate) fn create_timeline(device: &ash::Device, initial_value: u64) -> VkResult<vk::Semaphore> {
    let mut kind =
        vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE).initial_value(initial_value);
    // SAFETY: timeline semaphores are always enabled.
    unsafe { device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None) }
}

static NEXT_NUMBER: AtomicU32 = AtomicU32::new(1);

impl Device {
    /// Creates a device that `judge` has passed, with the families that it chose.
    pub fn new(
        instance: &Arc<Instance>,
        info: &DeviceInfo,
        families: Families,
        options: &DeviceOptions,
        is_headless: bool,
    ) -> Result<Arc<Self>> {
        let features = features_to_enable(info, options);
        let profile = Profile {
            info: info.clone(),
            families,
            features,
            extensions: extensions_to_enable(instance, info, options, &features)?,
            chain: options.chain.clone(),
        };
        let mut distinct = vec![families.graphics];
        for family in [families.presentation, families.compute, families.transfer] {
            if !distinct.contains(&family) {
                distinct.push(family);
            }
        }
        let raw = create_raw(instance, &profile, options, &distinct)?;
        let (begin_rendering, end_rendering) = if info.api_version >= vk::API_VERSION_1_3 {
            (raw.fp_v1_3().cmd_begin_rendering, raw.fp_v1_3().cmd_end_rendering)
        } else {
            let extension = khr::dynamic_rendering::Device::new(&instance.raw, &raw);
            (extension.fp().cmd_begin_rendering_khr, extension.fp().cmd_end_rendering_khr)
        };
        let push_descriptor_set =
            khr::push_descriptor::Device::new(&instance.raw, &raw).fp().cmd_push_descriptor_set_khr;
        let mut device = Self {
            debug_utils: instance
                .has_extension(ext::debug_utils::NAME)
                .then(|| ext::debug_utils::Device::new(&instance.raw, &raw)),
            mesh_shader: features.has(Feature::MeshShader).then(|| ext::mesh_shader::Device::new(&instance.raw, &raw)),
            raw,
            instance: instance.clone(),
            is_headless,
            profile: Arc::new(profile),
            queues: Vec::new(),
            begin_rendering,
            end_rendering,
            push_descriptor_set,
            number: NEXT_NUMBER.fetch_add(1, Ordering::Relaxed),
            #[cfg(feature = "ray-tracing")]
            structure_functions: Default::default(),
            #[cfg(feature = "ray-tracing")]
            ray_functions: Default::default(),
            heap: Default::default(),
            has_strict_barriers: instance.has_strict_barriers,
            raw_commands: Default::default(),
            fences: Default::default(),
            addressed: Default::default(),
            hand_overs: Default::default(),
            ledger: Ledger::new(distinct.len()).into(),
            is_lost: false.into(),
            is_retired: false.into(),
        };
        for family in distinct {
            // SAFETY: the device was created with one queue of this family.
            let queue = unsafe { device.raw.get_device_queue(family, 0) };
            let timeline = create_timeline(&device.raw, 0)?;
            device.name(timeline, &format!("timeline of queue family {family}"));
            device.queues.push(Queue::new(&device.profile, family, queue, timeline));
        }
        Ok(Arc::new(device))
    }
}
