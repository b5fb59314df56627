//! What a physical device claims to be: its name, version, extensions and queue families.

use crate::extensions;
use crate::ffi::{Outcome, answer, answer_with, chained, code, collect, real};
use crate::heaps::Layout;
use crate::state::{lock, state};
use ash::vk;
use std::collections::BTreeMap;
use std::ffi::{CStr, c_char};
use std::sync::Mutex;
use vk_chaos_protocol::{Kind, Step};

pub const PRESENT_FAMILY: u32 = 1;
/// The largest `nonCoherentAtomSize` that the specification allows.
const ATOM_SIZE: u64 = 256;
/// The scenarios that hold the version down, oldest first. Vulkan 1.3 must have dynamic rendering.
const VERSIONS: [(Kind, u32); 3] = [
    (Kind::OldDevice, vk::API_VERSION_1_1),
    (Kind::Vulkan12, vk::API_VERSION_1_2),
    (Kind::NoDynamicRendering, vk::API_VERSION_1_2),
];

/// The scenarios that shape a device, fixed when its instance is created.
#[derive(Clone, Copy, Default)]
pub struct Persona {
    pub disguise: Option<(&'static CStr, vk::PhysicalDeviceType)>,
    /// Whether its queue families are made up.
    pub split: bool,
    pub portability: bool,
    pub non_coherent: bool,
    /// The seed of the noise, under `spoil`.
    pub spoil_seed: Option<u64>,
    pub heaps: Option<&'static Layout>,
    pub khr_maintenance1: bool,
    pub no_execution: bool,
    pub inherited_conditions: bool,
    failing_step: Option<Step>,
    no_memory_budget: bool,
    /// Whether drawing, presenting and computing each have a family.
    has_three_roles: bool,
    transfer_granularity: Option<u32>,
    bare_present_family: bool,
    cannot_present: bool,
    newest_version: Option<u32>,
    no_dynamic_rendering: bool,
    no_maintenance1: bool,
    index: u32,
}

static PERSONAS: Mutex<BTreeMap<vk::PhysicalDevice, Persona>> = Mutex::new(BTreeMap::new());

pub fn register(device: vk::PhysicalDevice, persona: Persona) {
    lock(&PERSONAS).insert(device, persona);
}

pub fn forget(device: vk::PhysicalDevice) {
    lock(&PERSONAS).remove(&device);
}

impl Persona {
    pub fn of(device: vk::PhysicalDevice) -> Self {
        lock(&PERSONAS).get(&device).copied().unwrap_or_default()
    }

    pub fn in_force() -> Vec<Self> {
        use vk::PhysicalDeviceType as Type;
        let mut state = state();
        let has_three_roles = state.is_on(Kind::SplitFamilies) || state.is_on(Kind::BarePresentFamily);
        // Vulkan allows only 0 and powers of two.
        let transfer_granularity =
            state.number(Kind::TransferFamily).map(|side| side.checked_ilog2().map_or(0, |log| 1 << log));
        let plain = Self {
            spoil_seed: state.random(Kind::Spoil).map(|random| random.u64(..)),
            split: has_three_roles || transfer_granularity.is_some(),
            has_three_roles,
            transfer_granularity,
            bare_present_family: state.is_on(Kind::BarePresentFamily),
            portability: state.is_on(Kind::Portability),
            non_coherent: state.is_on(Kind::NonCoherentMemory),
            cannot_present: state.is_on(Kind::CannotPresent),
            newest_version: VERSIONS.into_iter().find(|&(kind, _)| state.is_on(kind)).map(|(_, version)| version),
            no_dynamic_rendering: state.is_on(Kind::NoDynamicRendering),
            no_maintenance1: state.is_on(Kind::NoMaintenance1),
            heaps: Layout::in_force(&state),
            khr_maintenance1: state.is_on(Kind::KhrMaintenance1),
            no_execution: state.is_on(Kind::NoExecution),
            inherited_conditions: state.is_on(Kind::InheritedConditions),
            no_memory_budget: state.is_on(Kind::NoMemoryBudget),
            ..Self::default()
        };
        let named = |index, name, device_type| Self { index, disguise: Some((name, device_type)), ..plain };
        if let failing_step @ Some(_) = state.failing_step() {
            return vec![
                Self { failing_step, ..named(0, c"Chaos bad GPU", Type::DISCRETE_GPU) },
                named(1, c"Chaos plain GPU", Type::INTEGRATED_GPU),
            ];
        }
        if !state.is_on(Kind::SeveralDevices) {
            return vec![plain];
        }
        vec![
            Self { cannot_present: true, ..named(0, c"Chaos no-present GPU", Type::DISCRETE_GPU) },
            Self { newest_version: Some(vk::API_VERSION_1_1), ..named(1, c"Chaos Vulkan 1.1 GPU", Type::DISCRETE_GPU) },
            Self { portability: true, ..named(2, c"Chaos portability GPU", Type::VIRTUAL_GPU) },
            named(3, c"Chaos plain GPU", Type::INTEGRATED_GPU),
        ]
    }

    /// Fails if this is the device of `bad-gpu` and that is its step, with a code that the step's call may give.
    pub fn reach(&self, step: Step) -> Outcome {
        if self.failing_step != Some(step) {
            return Ok(());
        }
        state().count_fired(Kind::BadGpu);
        Err(match step {
            Step::Device | Step::Swapchain => vk::Result::ERROR_INITIALIZATION_FAILED,
            Step::Extensions => vk::Result::ERROR_OUT_OF_HOST_MEMORY,
            Step::Memory => vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
            _ => vk::Result::ERROR_SURFACE_LOST_KHR,
        })
    }

    pub fn draws_on(&self, device: vk::PhysicalDevice, family: u32) -> bool {
        family == if self.split { 0 } else { graphics_family(device).0 }
    }

    pub fn may_present(&self, family: u32) -> bool {
        !self.cannot_present && (!self.split || family == if self.has_three_roles { PRESENT_FAMILY } else { 0 })
    }

    /// Whether this is the family that `transfer-family` adds.
    pub fn is_transfer_family(&self, family: u32) -> bool {
        self.transfer_granularity.is_some() && family == if self.has_three_roles { 3 } else { 1 }
    }

    /// The real family behind one that the program sees.
    pub fn real_family(&self, device: vk::PhysicalDevice, family: u32) -> u32 {
        if self.split { graphics_family(device).0 } else { family }
    }

    fn dress(&self, properties: &mut vk::PhysicalDeviceProperties) {
        if let Some((name, device_type)) = self.disguise {
            *properties = properties.device_name(name).unwrap_or(*properties).device_type(device_type);
            properties.device_id = properties.device_id.wrapping_add(self.index);
        }
        if let Some(newest) = self.newest_version {
            properties.api_version = properties.api_version.min(newest);
        }
        if self.non_coherent {
            properties.limits.non_coherent_atom_size = ATOM_SIZE;
        }
    }

    fn split_families(&self, device: vk::PhysicalDevice) -> Vec<vk::QueueFamilyProperties> {
        use vk::QueueFlags as Flags;
        let real = graphics_family(device).1.queue_count(1);
        let present = if self.bare_present_family { Flags::empty() } else { Flags::TRANSFER };
        let mut families = vec![real.queue_flags(Flags::GRAPHICS | Flags::COMPUTE | Flags::TRANSFER)];
        if self.has_three_roles {
            families.push(real.queue_flags(present).timestamp_valid_bits(0));
            families.push(real.queue_flags(Flags::COMPUTE | Flags::TRANSFER));
        }
        families.extend(self.transfer_granularity.map(|side| {
            let granularity = vk::Extent3D { width: side, height: side, depth: side };
            real.queue_flags(Flags::TRANSFER).min_image_transfer_granularity(granularity)
        }));
        families
    }
}

fn graphics_family(device: vk::PhysicalDevice) -> (u32, vk::QueueFamilyProperties) {
    let families = collect(|count, out| {
        real!(PFN_vkGetPhysicalDeviceQueueFamilyProperties(device, count, out));
        vk::Result::SUCCESS
    });
    let wanted = vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE;
    (0..).zip(families.unwrap_or_default()).find(|(_, family)| family.queue_flags.contains(wanted)).unwrap_or_default()
}

pub unsafe extern "system" fn properties(device: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceProperties) {
    real!(PFN_vkGetPhysicalDeviceProperties(device, out));
    Persona::of(device).dress(out);
}

pub unsafe extern "system" fn properties2(device: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceProperties2<'_>) {
    real!(PFN_vkGetPhysicalDeviceProperties2(device, out));
    let persona = Persona::of(device);
    persona.dress(&mut out.properties);
    if let Some(ids) = chained!(mut out, vk::PhysicalDeviceIDProperties) {
        ids.device_uuid[0] ^= persona.index as u8;
    }
    if let Some(ids) = chained!(mut out, vk::PhysicalDeviceVulkan11Properties) {
        ids.device_uuid[0] ^= persona.index as u8;
    }
    if let Some(subset) =
        chained!(mut out, vk::PhysicalDevicePortabilitySubsetPropertiesKHR).filter(|_| persona.portability)
    {
        subset.min_vertex_input_binding_stride_alignment = 4;
    }
}

pub unsafe extern "system" fn features2(device: vk::PhysicalDevice, out: &mut vk::PhysicalDeviceFeatures2<'_>) {
    real!(PFN_vkGetPhysicalDeviceFeatures2(device, out));
    let persona = Persona::of(device);
    if let Some(features) =
        chained!(mut out, vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT).filter(|_| persona.no_maintenance1)
    {
        features.swapchain_maintenance1 = vk::FALSE;
    }
    if let Some(features) =
        chained!(mut out, vk::PhysicalDeviceDynamicRenderingFeatures).filter(|_| persona.no_dynamic_rendering)
    {
        features.dynamic_rendering = vk::FALSE;
    }
    if let Some(features) =
        chained!(mut out, vk::PhysicalDeviceConditionalRenderingFeaturesEXT).filter(|_| persona.inherited_conditions)
    {
        features.inherited_conditional_rendering = features.conditional_rendering;
    }
    if let Some(subset) =
        chained!(mut out, vk::PhysicalDevicePortabilitySubsetFeaturesKHR).filter(|_| persona.portability)
    {
        *subset = vk::PhysicalDevicePortabilitySubsetFeaturesKHR { p_next: subset.p_next, ..Default::default() }
            .constant_alpha_color_blend_factors(true)
            .events(true)
            .image_view_format_reinterpretation(true)
            .image_view_format_swizzle(true)
            .mutable_comparison_samplers(true)
            .separate_stencil_mask_ref(true)
            .vertex_attribute_access_beyond_stride(true);
    }
}

pub unsafe extern "system" fn extensions(
    device: vk::PhysicalDevice,
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    code(|| {
        let persona = Persona::of(device);
        persona.reach(Step::Extensions)?;
        let mut all = collect(|count, out| real!(PFN_vkEnumerateDeviceExtensionProperties(device, layer, count, out)))?;
        if persona.no_maintenance1 {
            extensions::hide_maintenance1(&mut all);
        }
        if persona.khr_maintenance1 {
            extensions::promote_maintenance1(&mut all);
        }
        if persona.no_dynamic_rendering {
            extensions::hide(&mut all, vk::KHR_DYNAMIC_RENDERING_NAME);
        }
        if persona.portability {
            extensions::add(&mut all, vk::KHR_PORTABILITY_SUBSET_NAME);
        }
        if persona.no_memory_budget {
            extensions::hide(&mut all, vk::EXT_MEMORY_BUDGET_NAME);
        } else if persona.heaps.is_some() {
            extensions::add(&mut all, vk::EXT_MEMORY_BUDGET_NAME);
        }
        answer(&all, count, out)
    })
}

pub unsafe extern "system" fn families(
    device: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    match Persona::of(device) {
        persona if persona.split => _ = answer(&persona.split_families(device), count, out),
        _ => real!(PFN_vkGetPhysicalDeviceQueueFamilyProperties(device, count, out)),
    }
}

pub unsafe extern "system" fn families2(
    device: vk::PhysicalDevice,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties2<'_>,
) {
    let persona = Persona::of(device);
    if !persona.split {
        return real!(PFN_vkGetPhysicalDeviceQueueFamilyProperties2(device, count, out));
    }
    let _ = answer_with(&persona.split_families(device), count, out, |out, family| {
        out.queue_family_properties = *family;
        if let Some(priorities) = chained!(mut out, vk::QueueFamilyGlobalPriorityPropertiesKHR) {
            priorities.priority_count = 1;
            priorities.priorities[0] = vk::QueueGlobalPriorityKHR::MEDIUM;
        }
    });
}
