//! An instance and a device with validation on, and short forms of the calls that the tests repeat.

use ash::{ext, khr, vk};
use std::ffi::{CStr, c_char, c_int, c_void};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

pub const FOREVER: u64 = u64::MAX;
pub const MILLISECOND: u64 = 1_000_000;

static MESSAGES: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// The layer takes a failed submit or present for a real one, and so accuses a program that repeats it.
/// The specification says that running out of memory leaves all that the call names untouched.
pub static SKIP_VALIDATION: AtomicBool = AtomicBool::new(false);

pub fn take_messages() -> Vec<String> {
    std::mem::take(&mut MESSAGES.lock().unwrap())
}

unsafe extern "system" fn keep_message(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    _: *mut c_void,
) -> vk::Bool32 {
    let (id, text) = unsafe { ((*data).message_id_name_as_c_str(), (*data).message_as_c_str()) };
    let message = format!("{id:?} {text:?}");
    eprintln!("{message}");
    MESSAGES.lock().unwrap().push(message);
    vk::FALSE
}

pub fn lists(extensions: &[vk::ExtensionProperties], name: &CStr) -> bool {
    extensions.iter().any(|extension| extension.extension_name_as_c_str() == Ok(name))
}

pub struct Instance {
    pub entry: ash::Entry,
    pub raw: ash::Instance,
    pub surfaces: khr::surface::Instance,
    headless: bool,
    messenger: vk::DebugUtilsMessengerEXT,
}

impl Instance {
    pub fn new(list_portability_drivers: bool) -> Result<Self, vk::Result> {
        Self::with_version(list_portability_drivers, vk::API_VERSION_1_3)
    }

    fn with_version(list_portability_drivers: bool, api_version: u32) -> Result<Self, vk::Result> {
        use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Type};
        let entry = unsafe { ash::Entry::load() }.expect("the Vulkan loader is missing; install libvulkan1");
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }?;
        let wanted = [
            ext::debug_utils::NAME,
            khr::surface::NAME,
            khr::xcb_surface::NAME,
            ext::headless_surface::NAME,
            khr::get_surface_capabilities2::NAME,
            ext::surface_maintenance1::NAME,
        ];
        let mut names: Vec<_> = wanted.iter().filter(|name| lists(&offered, name)).map(|name| name.as_ptr()).collect();
        let mut flags = vk::InstanceCreateFlags::empty();
        if list_portability_drivers {
            names.push(khr::portability_enumeration::NAME.as_ptr());
            flags = vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
        }
        let application = vk::ApplicationInfo::default().api_version(api_version);
        let layers = [c"VK_LAYER_KHRONOS_validation".as_ptr()];
        let info = vk::InstanceCreateInfo::default()
            .flags(flags)
            .application_info(&application)
            .enabled_layer_names(if SKIP_VALIDATION.load(Ordering::Relaxed) { &[] } else { &layers })
            .enabled_extension_names(&names);
        let raw = unsafe { entry.create_instance(&info, None) }?;
        let listen = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Type::VALIDATION | Type::PERFORMANCE)
            .pfn_user_callback(Some(keep_message));
        let messenger =
            unsafe { ext::debug_utils::Instance::new(&entry, &raw).create_debug_utils_messenger(&listen, None) }?;
        let surfaces = khr::surface::Instance::new(&entry, &raw);
        Ok(Self { headless: lists(&offered, ext::headless_surface::NAME), entry, raw, surfaces, messenger })
    }

    pub fn surface(&self) -> vk::SurfaceKHR {
        if self.headless {
            let headless = ext::headless_surface::Instance::new(&self.entry, &self.raw);
            return unsafe { headless.create_headless_surface(&Default::default(), None) }.unwrap();
        }
        let (connection, window) = x11_window();
        let info = vk::XcbSurfaceCreateInfoKHR::default().connection(connection).window(window);
        unsafe { khr::xcb_surface::Instance::new(&self.entry, &self.raw).create_xcb_surface(&info, None) }.unwrap()
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        unsafe {
            ext::debug_utils::Instance::new(&self.entry, &self.raw).destroy_debug_utils_messenger(self.messenger, None);
            self.raw.destroy_instance(None);
        }
    }
}

/// A 64×48 window that lasts as long as the process.
fn x11_window() -> (*mut c_void, u32) {
    #[repr(C)]
    struct Screens {
        root_window: *const u32,
        rest: [c_int; 2],
    }
    type Handle = *mut c_void;
    type CreateWindow = extern "C" fn(Handle, u8, u32, u32, i16, i16, u16, u16, u16, u16, u32, u32, *const u32) -> u32;
    unsafe {
        let xcb = Box::leak(Box::new(libloading::Library::new("libxcb.so.1").expect("install libxcb1")));
        let connect = xcb.get::<extern "C" fn(*const c_char, *mut c_int) -> Handle>(b"xcb_connect").unwrap();
        let connection = connect(std::ptr::null(), std::ptr::null_mut());
        let setup = xcb.get::<extern "C" fn(Handle) -> Handle>(b"xcb_get_setup").unwrap()(connection);
        assert!(!setup.is_null(), "cannot reach the X server");
        let screens = xcb.get::<extern "C" fn(Handle) -> Screens>(b"xcb_setup_roots_iterator").unwrap()(setup);
        let window = xcb.get::<extern "C" fn(Handle) -> u32>(b"xcb_generate_id").unwrap()(connection);
        let create = xcb.get::<CreateWindow>(b"xcb_create_window").unwrap();
        create(connection, 0, window, *screens.root_window, 0, 0, 64, 48, 0, 1, 0, 0, std::ptr::null());
        (connection, window)
    }
}

/// One queue and one command pool for each family. Objects made by its methods go when it does.
pub struct Gpu {
    pub device: ash::Device,
    pub physical: vk::PhysicalDevice,
    pub queues: Vec<vk::Queue>,
    pub has_present_fences: bool,
    pub has_load_op_none: bool,
    pools: Vec<vk::CommandPool>,
    semaphores: Mutex<Vec<vk::Semaphore>>,
    fences: Mutex<Vec<vk::Fence>>,
    pub instance: Instance,
}

impl Gpu {
    pub fn new() -> Self {
        Self::with_version(vk::API_VERSION_1_3)
    }

    /// Vulkan 1.2 or later.
    pub fn with_version(api_version: u32) -> Self {
        let instance = Instance::with_version(true, api_version).unwrap();
        let raw = &instance.raw;
        let can_serve = |&physical: &vk::PhysicalDevice| {
            let properties = unsafe { raw.get_physical_device_properties(physical) };
            properties.device_type != vk::PhysicalDeviceType::DISCRETE_GPU
        };
        let physical = unsafe { raw.enumerate_physical_devices() }.unwrap().into_iter().find(can_serve).unwrap();
        let families = 0..unsafe { raw.get_physical_device_queue_family_properties(physical) }.len() as u32;
        let request = |family| vk::DeviceQueueCreateInfo::default().queue_family_index(family).queue_priorities(&[1.0]);
        let requests: Vec<_> = families.clone().map(request).collect();
        let offered = unsafe { raw.enumerate_device_extension_properties(physical) }.unwrap();
        let wanted = [
            khr::swapchain::NAME,
            ext::swapchain_maintenance1::NAME,
            khr::portability_subset::NAME,
            ext::load_store_op_none::NAME,
            ext::external_memory_host::NAME,
        ];
        let names: Vec<_> = wanted.iter().filter(|name| lists(&offered, name)).map(|name| name.as_ptr()).collect();
        let has_present_fences = lists(&offered, ext::swapchain_maintenance1::NAME);

        let mut vulkan11 = vk::PhysicalDeviceVulkan11Features::default().multiview(true);
        let mut vulkan12 = vk::PhysicalDeviceVulkan12Features::default()
            .timeline_semaphore(true)
            .imageless_framebuffer(true)
            .separate_depth_stencil_layouts(true);
        let mut vulkan13 = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
        let mut maintenance =
            vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::default().swapchain_maintenance1(true);
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&requests)
            .enabled_extension_names(&names)
            .push_next(&mut vulkan11)
            .push_next(&mut vulkan12);
        if api_version >= vk::API_VERSION_1_3 {
            info = info.push_next(&mut vulkan13);
        }
        if has_present_fences {
            info = info.push_next(&mut maintenance);
        }
        let device = unsafe { raw.create_device(physical, &info, None) }.unwrap();
        let pool = |family| {
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(family);
            unsafe { device.create_command_pool(&info, None) }.unwrap()
        };
        Self {
            queues: families.clone().map(|family| unsafe { device.get_device_queue(family, 0) }).collect(),
            pools: families.map(pool).collect(),
            semaphores: Mutex::default(),
            fences: Mutex::default(),
            device,
            physical,
            has_present_fences,
            has_load_op_none: lists(&offered, ext::load_store_op_none::NAME),
            instance,
        }
    }

    pub fn semaphore(&self, kind: vk::SemaphoreType) -> vk::Semaphore {
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
        let semaphore =
            unsafe { self.device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None) }
                .unwrap();
        self.semaphores.lock().unwrap().push(semaphore);
        semaphore
    }

    pub fn destroy_semaphores(&self) {
        for semaphore in self.semaphores.lock().unwrap().drain(..) {
            unsafe { self.device.destroy_semaphore(semaphore, None) };
        }
    }

    pub fn fence(&self) -> vk::Fence {
        let fence = unsafe { self.device.create_fence(&Default::default(), None) }.unwrap();
        self.fences.lock().unwrap().push(fence);
        fence
    }

    pub fn record(&self, family: u32, record: impl FnOnce(vk::CommandBuffer)) -> vk::CommandBuffer {
        let info =
            vk::CommandBufferAllocateInfo::default().command_pool(self.pools[family as usize]).command_buffer_count(1);
        let commands = unsafe { self.device.allocate_command_buffers(&info) }.unwrap()[0];
        unsafe { self.device.begin_command_buffer(commands, &Default::default()) }.unwrap();
        record(commands);
        unsafe { self.device.end_command_buffer(commands) }.unwrap();
        commands
    }

    /// Semaphores come with their values, which binary ones ignore.
    pub fn submit(
        &self,
        family: u32,
        waits: &[(vk::Semaphore, u64)],
        commands: &[vk::CommandBuffer],
        signals: &[(vk::Semaphore, u64)],
        fence: vk::Fence,
    ) -> Result<(), vk::Result> {
        let (waits, wait_values): (Vec<_>, Vec<_>) = waits.iter().copied().unzip();
        let (signals, signal_values): (Vec<_>, Vec<_>) = signals.iter().copied().unzip();
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; waits.len()];
        let mut values = vk::TimelineSemaphoreSubmitInfo::default()
            .wait_semaphore_values(&wait_values)
            .signal_semaphore_values(&signal_values);
        let info = vk::SubmitInfo::default()
            .wait_semaphores(&waits)
            .wait_dst_stage_mask(&stages)
            .command_buffers(commands)
            .signal_semaphores(&signals)
            .push_next(&mut values);
        unsafe { self.device.queue_submit(self.queues[family as usize], &[info], fence) }
    }

    pub fn signal(&self, family: u32, timeline: vk::Semaphore, value: u64) -> Result<(), vk::Result> {
        self.submit(family, &[], &[], &[(timeline, value)], vk::Fence::null())
    }

    pub fn wait(&self, timeline: vk::Semaphore, value: u64, timeout: u64) -> Result<(), vk::Result> {
        let (semaphores, values) = ([timeline], [value]);
        unsafe {
            self.device
                .wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&semaphores).values(&values), timeout)
        }
    }

    pub fn idle(&self) -> Result<(), vk::Result> {
        unsafe { self.device.device_wait_idle() }
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        let _ = self.idle();
        self.destroy_semaphores();
        unsafe {
            self.fences.get_mut().unwrap().iter().for_each(|&fence| self.device.destroy_fence(fence, None));
            self.pools.iter().for_each(|&pool| self.device.destroy_command_pool(pool, None));
            self.device.destroy_device(None);
        }
    }
}
