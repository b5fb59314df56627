//! Logical devices and their queues. Locks are taken in this order: `turn`, `books`, the global state.

use crate::ffi::{Allocator, Outcome, array, chained, code, real};
use crate::heaps::{Allocation, ImageTraits};
use crate::ledger::{Ledger, QueueRecord};
use crate::ownership::Ownership;
use crate::physical::Persona;
use crate::shadow::Shadow;
use crate::spoil::Spoiler;
use crate::stale_size::Staleness;
use crate::stamp::Stamp;
use crate::state::{lock, state};
use ash::vk::{self, Handle};
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::ffi::CStr;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use vk_chaos_protocol::{Kind, Step};

/// The loader expects this at the start of a dispatchable object, and writes its own pointer over it.
const LOADER_MAGIC: usize = 0x01CD_C0DE;

pub struct Queue {
    pub handle: vk::Queue,
    pub real: vk::Queue,
    pub family: u32,
    index: u32,
    flags: vk::DeviceQueueCreateFlags,
    /// What `handle` points to, if the queue is made up.
    _object: Option<Box<AtomicUsize>>,
}

#[derive(Default)]
pub struct Swapchain {
    pub surface: vk::SurfaceKHR,
    pub extent: vk::Extent2D,
    pub extent_was_forced: bool,
    pub is_fifo: bool,
    pub staleness: Staleness,
    pub out_of_date: bool,
    pub presents: u32,
    /// Each image with its last present.
    pub images: Vec<(vk::Image, Stamp)>,
    /// Images acquired from the real driver but not yet by the program, oldest first.
    pub in_hand: VecDeque<u32>,
}

#[derive(Default)]
pub struct Books {
    pub ledger: Ledger,
    pub ownership: Ownership,
    pub swapchains: HashMap<vk::SwapchainKHR, Swapchain>,
    pub shadows: HashMap<vk::DeviceMemory, Shadow>,
    pub allocations: HashMap<vk::DeviceMemory, Allocation>,
    pub images: HashMap<vk::Image, ImageTraits>,
    pub descriptor_sets: HashMap<vk::DescriptorPool, usize>,
    pub spoiler: Option<Spoiler>,
}

pub struct Device {
    pub handle: vk::Device,
    pub physical: vk::PhysicalDevice,
    pub persona: Persona,
    pub queues: Vec<Queue>,
    /// Another process may signal its semaphores, so no batch can be parked to wait for that.
    pub shares_semaphores: bool,
    lost: AtomicBool,
    losses_before: u64,
    turn: Mutex<()>,
    books: Mutex<Books>,
}

/// Devices, by their own handle and by those of their queues and command buffers.
static DEVICES: Mutex<BTreeMap<u64, Arc<Device>>> = Mutex::new(BTreeMap::new());

impl Device {
    pub fn of(handle: impl Handle) -> Arc<Self> {
        lock(&DEVICES).get(&handle.as_raw()).cloned().expect("the handle belongs to a live device")
    }

    pub fn with_queue(handle: vk::Queue) -> (Arc<Self>, usize) {
        let device = Self::of(handle);
        let index = device.queues.iter().position(|queue| queue.handle == handle).expect("the handle is a queue");
        (device, index)
    }

    pub fn adopt(self: &Arc<Self>, handle: impl Handle) {
        lock(&DEVICES).insert(handle.as_raw(), self.clone());
    }

    pub fn disown(handle: impl Handle) {
        lock(&DEVICES).remove(&handle.as_raw());
    }

    pub fn books(&self) -> MutexGuard<'_, Books> {
        lock(&self.books)
    }

    /// The right to use the real queues, which several made-up ones may share.
    pub fn turn(&self) -> MutexGuard<'_, ()> {
        lock(&self.turn)
    }

    pub fn lose(&self) {
        self.lost.store(true, Ordering::Release);
    }

    /// Fails on a lost device. The program may then destroy anything, so the real work is finished first.
    pub fn check(&self) -> Outcome {
        if !self.lost.load(Ordering::Acquire) && state().losses == self.losses_before {
            return Ok(());
        }
        let _turn = self.turn();
        let _ = real!(PFN_vkDeviceWaitIdle(self.handle));
        let ledger = &mut self.books().ledger;
        if !std::mem::replace(&mut ledger.lost, true) {
            state().resets.insert(self.physical, None);
        }
        ledger.queues.iter_mut().for_each(|queue| queue.parked.clear());
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    /// All made-up families are one real family, so nothing is really shared.
    pub fn real_sharing(&self, mode: vk::SharingMode) -> vk::SharingMode {
        if self.persona.split { vk::SharingMode::EXCLUSIVE } else { mode }
    }
}

fn real_queue(device: vk::Device, request: &vk::DeviceQueueCreateInfo<'_>, index: u32) -> vk::Queue {
    let (mut queue, family) = (vk::Queue::null(), request.queue_family_index);
    if request.flags.is_empty() {
        real!(PFN_vkGetDeviceQueue(device, family, index, &mut queue));
    } else {
        let info = vk::DeviceQueueInfo2::default().flags(request.flags).queue_family_index(family).queue_index(index);
        real!(PFN_vkGetDeviceQueue2(device, &info, &mut queue));
    }
    queue
}

fn queues(device: vk::Device, requests: &[vk::DeviceQueueCreateInfo<'_>], shared: Option<vk::Queue>) -> Vec<Queue> {
    let each = requests.iter().flat_map(|request| (0..request.queue_count).map(move |index| (request, index)));
    each.map(|(request, index)| {
        let real = shared.unwrap_or_else(|| real_queue(device, request, index));
        let object = shared.map(|_| Box::new(AtomicUsize::new(LOADER_MAGIC)));
        let handle = object.as_ref().map_or(real, |object| vk::Queue::from_raw(object.as_ptr() as u64));
        Queue { handle, real, family: request.queue_family_index, index, flags: request.flags, _object: object }
    })
    .collect()
}

pub unsafe extern "system" fn create(
    physical: vk::PhysicalDevice,
    info: &vk::DeviceCreateInfo<'_>,
    allocator: Allocator,
    out: &mut vk::Device,
) -> vk::Result {
    code(|| {
        state().spend_memory(Kind::CreationOutOfMemory)?;
        let persona = Persona::of(physical);
        persona.reach(Step::Device)?;
        if state().is_resetting(physical) {
            return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
        }
        // SAFETY: Vulkan requires extension names to end in NUL.
        let name = |pointer| unsafe { CStr::from_ptr(pointer) };
        let mut extensions = array!(info.pp_enabled_extension_names, info.enabled_extension_count).to_vec();
        extensions.retain(|&extension| !persona.portability || name(extension) != vk::KHR_PORTABILITY_SUBSET_NAME);
        extensions.retain(|&extension| persona.heaps.is_none() || name(extension) != vk::EXT_MEMORY_BUDGET_NAME);
        if persona.khr_maintenance1 {
            crate::extensions::demote_maintenance1(&mut extensions);
        }
        let shares_semaphores =
            extensions.iter().any(|&extension| name(extension).to_bytes().starts_with(b"VK_KHR_external_semaphore_"));

        let requests = array!(info.p_queue_create_infos, info.queue_create_info_count);
        let one_queue = [vk::DeviceQueueCreateInfo::default()
            .queue_family_index(persona.real_family(physical, 0))
            .queue_priorities(&[1.0])];
        let real_requests = if persona.split { &one_queue } else { requests };
        let real_info = info.enabled_extension_names(&extensions).queue_create_infos(real_requests);
        // The real driver must not be asked for a feature that was made up, and an unknown chain cannot be copied.
        let ask_for_inheritance = |value| {
            let features = chained!(mut info, vk::PhysicalDeviceConditionalRenderingFeaturesEXT);
            features.map_or(value, |features| std::mem::replace(&mut features.inherited_conditional_rendering, value))
        };
        let wish = persona.inherited_conditions.then(|| ask_for_inheritance(vk::FALSE));
        let outcome = real!(PFN_vkCreateDevice(physical, &real_info, allocator, out));
        if let Some(wish) = wish {
            ask_for_inheritance(wish);
        }
        outcome.result()?;

        let queues = queues(*out, requests, persona.split.then(|| real_queue(*out, &one_queue[0], 0)));
        let mut books = Books::default();
        if let Some(seed) = persona.spoil_seed {
            let has_maintenance9 = extensions.iter().any(|&extension| name(extension) == c"VK_KHR_maintenance9");
            books.spoiler = Spoiler::new(physical, *out, seed, has_maintenance9)
                .inspect_err(|_| real!(PFN_vkDestroyDevice(*out, allocator)))?;
        }
        books.ledger.queues.resize_with(queues.len(), QueueRecord::default);
        for (record, queue) in books.ledger.queues.iter_mut().zip(&queues) {
            record.is_transfer = persona.is_transfer_family(queue.family);
        }
        let losses_before = state().losses;
        let device = Arc::new(Device {
            handle: *out,
            physical,
            persona,
            queues,
            shares_semaphores,
            lost: AtomicBool::new(false),
            losses_before,
            turn: Mutex::new(()),
            books: Mutex::new(books),
        });
        device.adopt(*out);
        device.queues.iter().for_each(|queue| device.adopt(queue.handle));
        state().created("Device", 1);
        Ok(())
    })
}

pub unsafe extern "system" fn destroy(handle: vk::Device, allocator: Allocator) {
    if !handle.is_null() {
        // Its buffer must go before the device.
        Device::of(handle).books().spoiler = None;
        lock(&DEVICES).retain(|_, device| device.handle != handle);
        real!(PFN_vkDestroyDevice(handle, allocator));
        state().destroyed("Device", 1);
    }
}

fn find_queue(device: vk::Device, wanted: (u32, u32, vk::DeviceQueueCreateFlags)) -> vk::Queue {
    let device = Device::of(device);
    let found = device.queues.iter().find(|queue| (queue.family, queue.index, queue.flags) == wanted);
    found.map_or(vk::Queue::null(), |queue| queue.handle)
}

pub unsafe extern "system" fn queue(device: vk::Device, family: u32, index: u32, out: &mut vk::Queue) {
    *out = find_queue(device, (family, index, vk::DeviceQueueCreateFlags::empty()));
}

pub unsafe extern "system" fn queue2(device: vk::Device, info: &vk::DeviceQueueInfo2<'_>, out: &mut vk::Queue) {
    *out = find_queue(device, (info.queue_family_index, info.queue_index, info.flags));
}

// Names, tags and labels stop here: the real driver must not be given a made-up queue.

pub unsafe extern "system" fn set_name(device: vk::Device, info: &vk::DebugUtilsObjectNameInfoEXT<'_>) -> vk::Result {
    use vk::ObjectType as Type;
    if [Type::SEMAPHORE, Type::FENCE, Type::SWAPCHAIN_KHR, Type::IMAGE, Type::BUFFER].contains(&info.object_type) {
        let device = Device::of(device);
        let names = &mut device.books().ledger.names;
        // SAFETY: Vulkan requires the name to be null or to end in NUL.
        match unsafe { info.object_name_as_c_str() } {
            Some(name) => names.insert(info.object_handle, name.to_string_lossy().into_owned()),
            None => names.remove(&info.object_handle),
        };
    }
    vk::Result::SUCCESS
}

pub extern "system" fn set_tag(_: vk::Device, _: &vk::DebugUtilsObjectTagInfoEXT<'_>) -> vk::Result {
    vk::Result::SUCCESS
}

pub extern "system" fn queue_label(_: vk::Queue, _: &vk::DebugUtilsLabelEXT<'_>) {}

pub extern "system" fn end_queue_label(_: vk::Queue) {}
