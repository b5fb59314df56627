//! Loads the real driver.

use crate::slot::Address;
use ash::vk;
use libloading::Library;
use std::ffi::{CStr, c_char};
use std::path::Path;
use std::sync::OnceLock;
use vk_chaos_protocol::variable;

/// Later versions let the loader list devices by a route that would pass by the hooks.
const NEWEST_INTERFACE: u32 = 5;

type Lookup = unsafe extern "system" fn(vk::Instance, *const c_char) -> Address;

pub struct RealDriver {
    pub interface: u32,
    instance_lookup: Lookup,
    physical_device_lookup: Option<Lookup>,
}

static CHOSEN: OnceLock<Option<RealDriver>> = OnceLock::new();

pub fn chosen() -> Option<&'static RealDriver> {
    CHOSEN.get_or_init(choose).as_ref()
}

/// A library that stays for the life of the process.
fn open_for_good(path: &Path) -> Result<&'static Library, libloading::Error> {
    // SAFETY: it is a Vulkan driver, which the loader would have loaded just so.
    Ok(Box::leak(Box::new(unsafe { Library::new(path) }?)))
}

fn choose() -> Option<RealDriver> {
    // The loader unloads drivers between instances, which would take the scenarios and counters along.
    open_for_good(std::env::var_os(variable::LIBRARY)?.as_ref()).ok()?;
    let paths: Vec<_> = std::env::split_paths(&std::env::var_os(variable::REAL_DRIVERS)?).collect();
    if let [path] = &paths[..] {
        return RealDriver::open(path)
            .map_err(|error| eprintln!("vk-chaos: cannot load the real driver: {error}"))
            .ok();
    }
    let ranked =
        paths.iter().filter_map(|path| RealDriver::open(path).ok()).filter_map(|driver| Some((driver.rank()?, driver)));
    let best = ranked.min_by_key(|&(rank, _)| rank).map(|(_, driver)| driver);
    if best.is_none() {
        eprintln!("vk-chaos: none of these drivers has a device: {paths:?}");
    }
    best
}

impl RealDriver {
    fn open(path: &Path) -> Result<Self, libloading::Error> {
        type Negotiate = unsafe extern "system" fn(&mut u32) -> vk::Result;
        let library = open_for_good(path)?;
        let mut interface = NEWEST_INTERFACE;
        // SAFETY: the loader's driver interface fixes these names and types.
        unsafe {
            let _ = library.get::<Negotiate>(b"vk_icdNegotiateLoaderICDInterfaceVersion")?(&mut interface);
            Ok(Self {
                interface,
                instance_lookup: *library.get(b"vk_icdGetInstanceProcAddr")?,
                physical_device_lookup: library.get(b"vk_icdGetPhysicalDeviceProcAddr").ok().map(|symbol| *symbol),
            })
        }
    }

    pub fn instance_function(&self, instance: vk::Instance, name: &CStr) -> Address {
        // SAFETY: the instance is null or this driver's.
        unsafe { (self.instance_lookup)(instance, name.as_ptr()) }
    }

    pub fn physical_device_function(&self, instance: vk::Instance, name: &CStr) -> Address {
        // SAFETY: the instance is this driver's.
        self.physical_device_lookup.map_or(std::ptr::null_mut(), |lookup| unsafe { lookup(instance, name.as_ptr()) })
    }

    /// How good its best device is, lowest first; nothing if it has none.
    fn rank(&self) -> Option<usize> {
        use vk::PhysicalDeviceType as Type;
        const ORDER: [Type; 3] = [Type::DISCRETE_GPU, Type::INTEGRATED_GPU, Type::VIRTUAL_GPU];
        let entry = ash::EntryFnV1_0::load(|name| self.instance_function(vk::Instance::null(), name).cast());
        let mut handle = vk::Instance::null();
        // SAFETY: an instance with no options is valid.
        unsafe { (entry.create_instance)(&Default::default(), std::ptr::null(), &mut handle) }.result().ok()?;
        // SAFETY: the instance was just created, is used only here, and is destroyed last.
        unsafe {
            let instance = ash::Instance::load_with(|name| self.instance_function(handle, name).cast(), handle);
            let devices = instance.enumerate_physical_devices().unwrap_or_default();
            let types = devices.into_iter().map(|device| instance.get_physical_device_properties(device).device_type);
            let rank = types.map(|found| ORDER.iter().position(|&known| known == found).unwrap_or(ORDER.len())).min();
            instance.destroy_instance(None);
            rank
        }
    }
}
