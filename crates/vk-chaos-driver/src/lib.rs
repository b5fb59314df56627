//! A Vulkan driver that forwards to a real one and misbehaves legally. `vk-chaos` embeds and configures it.
//!
//! This file is what the loader sees. Each function that it hands out counts the call and goes on to a hook
//! named below, or else straight to the real driver. Handles are the real driver's, except made-up queues.

mod barrier_count;
mod commands;
mod control;
mod device;
mod extensions;
mod ffi;
mod functions;
mod heaps;
mod instance;
mod ledger;
mod memory;
mod objects;
mod ownership;
mod physical;
mod present;
mod real_driver;
mod shadow;
mod slot;
mod spoil;
mod stale_size;
mod stamp;
mod state;
mod submit;
mod surface;
mod swapchain;
mod wait;

use ash::vk;
use slot::{Address, Slot};
use std::collections::HashMap;
use std::ffi::{CStr, c_char};
use std::sync::LazyLock;
use std::sync::atomic::Ordering;

macro_rules! hooks {
    ($($function:ident $hook:path;)*) => {
        [$((functions::$function.name(), $hook as Address)),*]
    };
}

fn hooks() -> HashMap<&'static str, Address> {
    let named = hooks! {
        PFN_vkGetDeviceProcAddr device_function;
        PFN_vkCreateInstance instance::create;
        PFN_vkDestroyInstance instance::destroy;
        PFN_vkEnumerateInstanceExtensionProperties instance::extensions;
        PFN_vkEnumeratePhysicalDevices instance::devices;
        PFN_vkEnumeratePhysicalDeviceGroups instance::device_groups;
        PFN_vkGetPhysicalDeviceProperties physical::properties;
        PFN_vkGetPhysicalDeviceProperties2 physical::properties2;
        PFN_vkGetPhysicalDeviceFeatures2 physical::features2;
        PFN_vkEnumerateDeviceExtensionProperties physical::extensions;
        PFN_vkGetPhysicalDeviceQueueFamilyProperties physical::families;
        PFN_vkGetPhysicalDeviceQueueFamilyProperties2 physical::families2;
        PFN_vkDestroySurfaceKHR surface::destroy;
        PFN_vkGetPhysicalDeviceSurfaceSupportKHR surface::support;
        PFN_vkGetPhysicalDeviceXcbPresentationSupportKHR surface::xcb_support;
        PFN_vkGetPhysicalDeviceXlibPresentationSupportKHR surface::xlib_support;
        PFN_vkGetPhysicalDeviceWaylandPresentationSupportKHR surface::wayland_support;
        PFN_vkGetPhysicalDeviceWin32PresentationSupportKHR surface::win32_support;
        PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR surface::capabilities;
        PFN_vkGetPhysicalDeviceSurfaceCapabilities2KHR surface::capabilities2;
        PFN_vkGetPhysicalDeviceSurfaceFormatsKHR surface::formats;
        PFN_vkGetPhysicalDeviceSurfaceFormats2KHR surface::formats2;
        PFN_vkGetPhysicalDeviceSurfacePresentModesKHR surface::present_modes;
        PFN_vkCreateDevice device::create;
        PFN_vkDestroyDevice device::destroy;
        PFN_vkGetDeviceQueue device::queue;
        PFN_vkGetDeviceQueue2 device::queue2;
        PFN_vkSetDebugUtilsObjectNameEXT device::set_name;
        PFN_vkSetDebugUtilsObjectTagEXT device::set_tag;
        PFN_vkQueueBeginDebugUtilsLabelEXT device::queue_label;
        PFN_vkQueueInsertDebugUtilsLabelEXT device::queue_label;
        PFN_vkQueueEndDebugUtilsLabelEXT device::end_queue_label;
        PFN_vkQueueSubmit submit::submit;
        PFN_vkQueueSubmit2 submit::submit2;
        PFN_vkSignalSemaphore submit::signal_semaphore;
        PFN_vkGetFenceStatus wait::fence_status;
        PFN_vkWaitForFences wait::for_fences;
        PFN_vkResetFences wait::reset_fences;
        PFN_vkGetSemaphoreCounterValue wait::counter_value;
        PFN_vkWaitSemaphores wait::for_semaphores;
        PFN_vkQueueWaitIdle wait::queue_idle;
        PFN_vkDeviceWaitIdle wait::device_idle;
        PFN_vkGetEventStatus wait::event_status;
        PFN_vkGetQueryPoolResults wait::query_results;
        PFN_vkCreateSwapchainKHR swapchain::create;
        PFN_vkDestroySwapchainKHR swapchain::destroy;
        PFN_vkAcquireNextImageKHR present::acquire;
        PFN_vkAcquireNextImage2KHR present::acquire2;
        PFN_vkQueuePresentKHR present::present;
        PFN_vkCreateCommandPool commands::create_pool;
        PFN_vkDestroyCommandPool commands::destroy_pool;
        PFN_vkAllocateCommandBuffers commands::allocate;
        PFN_vkFreeCommandBuffers commands::free;
        PFN_vkBeginCommandBuffer commands::begin;
        PFN_vkCmdExecuteCommands commands::execute;
        PFN_vkCmdPipelineBarrier commands::barrier;
        PFN_vkCmdPipelineBarrier2 commands::barrier2;
        PFN_vkCmdBeginRenderPass commands::begin_render_pass;
        PFN_vkCmdBeginRenderPass2 commands::begin_render_pass2;
        PFN_vkCmdBeginRendering commands::begin_rendering;
        PFN_vkCmdEndRenderPass commands::end_render_pass;
        PFN_vkCmdEndRenderPass2 commands::end_render_pass2;
        PFN_vkCmdEndRendering commands::end_rendering;
        PFN_vkCmdWaitEvents commands::wait_events;
        PFN_vkCmdWaitEvents2 commands::wait_events2;
        PFN_vkAllocateDescriptorSets objects::allocate_sets;
        PFN_vkFreeDescriptorSets objects::free_sets;
        PFN_vkResetDescriptorPool objects::reset_sets;
        PFN_vkGetPhysicalDeviceMemoryProperties memory::properties;
        PFN_vkGetPhysicalDeviceMemoryProperties2 memory::properties2;
        PFN_vkGetBufferMemoryRequirements memory::buffer_needs;
        PFN_vkGetBufferMemoryRequirements2 memory::buffer_needs2;
        PFN_vkGetImageMemoryRequirements memory::image_needs;
        PFN_vkGetImageMemoryRequirements2 memory::image_needs2;
        PFN_vkGetDeviceBufferMemoryRequirements memory::planned_buffer_needs;
        PFN_vkGetDeviceImageMemoryRequirements memory::planned_image_needs;
        PFN_vkAllocateMemory memory::allocate;
        PFN_vkFreeMemory memory::free;
        PFN_vkMapMemory memory::map;
        PFN_vkUnmapMemory memory::unmap;
        PFN_vkFlushMappedMemoryRanges memory::flush;
        PFN_vkInvalidateMappedMemoryRanges memory::invalidate;
    };
    let plain = objects::hooks().into_iter().map(|(name, hook)| (name.trim_start_matches("PFN_"), hook));
    plain.chain(named).collect()
}

static SLOTS: LazyLock<HashMap<&str, &Slot>> = LazyLock::new(|| {
    let hooks = hooks();
    let install = |&slot: &&'static Slot| {
        slot.target.store(hooks.get(slot.name()).copied().unwrap_or_default(), Ordering::Release);
        (slot.name(), slot)
    };
    functions::ALL.iter().map(install).collect()
});

/// Wraps what `lookup` finds in the real driver. What the real driver lacks, this one lacks.
///
/// # Safety
/// `name` ends in NUL.
unsafe fn wrap(name: *const c_char, lookup: impl FnOnce(&CStr) -> Option<Address>) -> Address {
    // SAFETY: the caller's promise.
    let name = unsafe { CStr::from_ptr(name) };
    let real = lookup(name).unwrap_or_default();
    let name = name.to_str().unwrap_or_default();
    let core_name = name.trim_end_matches("KHR").trim_end_matches("EXT");
    match SLOTS.get(name).or_else(|| SLOTS.get(core_name)) {
        Some(slot) if !real.is_null() => {
            slot.offer(real);
            let _ = slot.target.compare_exchange(Address::default(), slot.real(), Ordering::AcqRel, Ordering::Acquire);
            (slot.entry)()
        }
        _ => real,
    }
}

#[unsafe(export_name = "vk_icdNegotiateLoaderICDInterfaceVersion")]
extern "system" fn negotiate(version: &mut u32) -> vk::Result {
    let Some(driver) = real_driver::chosen() else {
        return vk::Result::ERROR_INCOMPATIBLE_DRIVER;
    };
    control::keep_report_file();
    *version = driver.interface.min(*version);
    vk::Result::SUCCESS
}

#[unsafe(export_name = "vk_icdGetInstanceProcAddr")]
unsafe extern "system" fn instance_function(instance: vk::Instance, name: *const c_char) -> Address {
    // SAFETY: the loader passes a name that ends in NUL.
    unsafe { wrap(name, |name| Some(real_driver::chosen()?.instance_function(instance, name))) }
}

#[unsafe(export_name = "vk_icdGetPhysicalDeviceProcAddr")]
unsafe extern "system" fn physical_device_function(instance: vk::Instance, name: *const c_char) -> Address {
    // SAFETY: the loader passes a name that ends in NUL.
    unsafe { wrap(name, |name| Some(real_driver::chosen()?.physical_device_function(instance, name))) }
}

unsafe extern "system" fn device_function(device: vk::Device, name: *const c_char) -> Address {
    let real = ffi::real!(PFN_vkGetDeviceProcAddr(device, name)).map(|function| function as Address);
    // SAFETY: the loader passes a name that ends in NUL.
    unsafe { wrap(name, |_| real) }
}
