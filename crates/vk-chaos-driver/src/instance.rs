//! Instances, and the physical devices that they list.
//!
//! Each further device of `several-devices` comes from a real instance of its own. That gives it a real
//! handle, so that functions with no hook still work on it.

use crate::ffi::{Allocator, Outcome, answer, answer_with, array, code, collect, real};
use crate::physical::{self, Persona};
use crate::state::{lock, state};
use crate::{extensions, functions, real_driver};
use ash::vk;
use std::collections::BTreeMap;
use std::ffi::{CString, c_char};
use std::sync::Mutex;
use vk_chaos_protocol::Kind;

#[derive(Default)]
struct Instance {
    real_instances: Vec<vk::Instance>,
    devices: Vec<vk::PhysicalDevice>,
}

static INSTANCES: Mutex<BTreeMap<vk::Instance, Instance>> = Mutex::new(BTreeMap::new());

impl Instance {
    fn add(&mut self, info: &vk::InstanceCreateInfo<'_>, allocator: Allocator, persona: Persona) -> Outcome {
        let mut handle = vk::Instance::null();
        let mut names = array!(info.pp_enabled_extension_names, info.enabled_extension_count).to_vec();
        if persona.khr_maintenance1 {
            extensions::demote_maintenance1(&mut names);
        }
        real!(PFN_vkCreateInstance(&info.enabled_extension_names(&names), allocator, &mut handle)).result()?;
        self.real_instances.push(handle);
        load_functions(handle);
        let mut devices = collect(|count, out| real!(PFN_vkEnumeratePhysicalDevices(handle, count, out)))?;
        if persona.disguise.is_some() {
            devices.truncate(1);
        }
        devices.iter().for_each(|&device| physical::register(device, persona));
        self.devices.extend(devices);
        Ok(())
    }

    fn destroy(self, allocator: Allocator) {
        self.devices.into_iter().for_each(physical::forget);
        self.real_instances.into_iter().for_each(|handle| real!(PFN_vkDestroyInstance(handle, allocator)));
    }
}

/// Hooks call functions that the loader may not have asked for yet.
fn load_functions(instance: vk::Instance) {
    let Some(driver) = real_driver::chosen() else {
        return;
    };
    for slot in functions::ALL {
        let name = CString::new(slot.name()).unwrap_or_default();
        slot.offer(driver.instance_function(instance, &name));
    }
    // `spoil` needs these in any program, and Mesa hides their core names from an instance older than Vulkan 1.3.
    functions::PFN_vkCmdBeginRendering.offer(driver.instance_function(instance, c"vkCmdBeginRenderingKHR"));
    functions::PFN_vkCmdEndRendering.offer(driver.instance_function(instance, c"vkCmdEndRenderingKHR"));
}

pub unsafe extern "system" fn create(
    info: &vk::InstanceCreateInfo<'_>,
    allocator: Allocator,
    out: &mut vk::Instance,
) -> vk::Result {
    let mut instance = Instance::default();
    let personas = Persona::in_force();
    if let Err(error) = personas.into_iter().try_for_each(|persona| instance.add(info, allocator, persona)) {
        instance.destroy(allocator);
        return error;
    }
    *out = instance.real_instances[0];
    lock(&INSTANCES).insert(*out, instance);
    state().created("Instance", 1);
    vk::Result::SUCCESS
}

pub unsafe extern "system" fn destroy(handle: vk::Instance, allocator: Allocator) {
    let instance = lock(&INSTANCES).remove(&handle);
    if let Some(instance) = instance {
        instance.destroy(allocator);
        state().destroyed("Instance", 1);
    }
}

pub unsafe extern "system" fn extensions(
    layer: *const c_char,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    code(|| {
        let mut all = collect(|count, out| real!(PFN_vkEnumerateInstanceExtensionProperties(layer, count, out)))?;
        if state().is_on(Kind::NoMaintenance1) {
            extensions::hide_maintenance1(&mut all);
        }
        if state().is_on(Kind::KhrMaintenance1) {
            extensions::promote_maintenance1(&mut all);
        }
        if state().is_on(Kind::NoWaylandSurface) {
            extensions::hide(&mut all, vk::KHR_WAYLAND_SURFACE_NAME);
        }
        answer(&all, count, out)
    })
}

fn devices_of(instance: vk::Instance) -> Vec<vk::PhysicalDevice> {
    lock(&INSTANCES).get(&instance).map(|instance| instance.devices.clone()).unwrap_or_default()
}

pub unsafe extern "system" fn devices(
    instance: vk::Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDevice,
) -> vk::Result {
    code(|| answer(&devices_of(instance), count, out))
}

pub unsafe extern "system" fn device_groups(
    instance: vk::Instance,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceGroupProperties<'_>,
) -> vk::Result {
    code(|| {
        answer_with(&devices_of(instance), count, out, |group, &device| {
            group.physical_device_count = 1;
            group.physical_devices[0] = device;
            group.subset_allocation = vk::FALSE;
        })
    })
}
