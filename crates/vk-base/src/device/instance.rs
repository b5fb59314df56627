//! The Vulkan instance.

use std::ffi::{CStr, CString, c_char};
use std::sync::Arc;

use ash::{ext, khr, vk};
use once_cell::sync::OnceCell;

use super::Chain;
use super::validation::{self, Validation};
use crate::error::{Result, ensure, fault};
use crate::sorted::sort_by_key;

/// Vulkan 1.4, which is newer than the constants in [`vk`].
pub const API_VERSION_1_4: u32 = vk::make_api_version(0, 1, 4, 0);

/// The oldest and newest Vulkan that the library speaks.
pub(crate) const API_VERSIONS: std::ops::RangeInclusive<u32> = vk::API_VERSION_1_2..=API_VERSION_1_4;

/// The instance extension and the device extension that give present fences, in each form. The two forms share their
/// structures, and older layers know only the first.
pub(super) const MAINTENANCE1: [(&CStr, &CStr); 2] = [
    (ext::surface_maintenance1::NAME, ext::swapchain_maintenance1::NAME),
    (c"VK_KHR_surface_maintenance1", c"VK_KHR_swapchain_maintenance1"),
];

pub(crate) fn version_text(version: u32) -> String {
    format!("{}.{}", vk::api_version_major(version), vk::api_version_minor(version))
}

/// Names that must be present, and names to enable where they are.
#[derive(Clone, Debug, Default)]
pub(crate) struct Wishes {
    pub required: Vec<CString>,
    pub preferred: Vec<CString>,
}

impl Wishes {
    pub fn first_missing(&self, available: &[CString]) -> Option<&CString> {
        self.required.iter().find(|name| !available.contains(name))
    }

    pub fn granted(&self, available: &[CString]) -> Vec<CString> {
        let wished = |name: &&CString| self.required.contains(name) || self.preferred.contains(name);
        let mut names: Vec<_> = available.iter().filter(wished).cloned().collect();
        sort_by_key(&mut names, CString::clone);
        names.dedup();
        names
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct InstanceOptions {
    pub application: CString,
    pub api_version: Option<u32>,
    pub layers: Wishes,
    pub extensions: Wishes,
    pub validation: Validation,
    pub has_strict_barriers: bool,
    pub chain: Chain,
}

pub(crate) struct Instance {
    pub entry: &'static ash::Entry,
    pub raw: ash::Instance,
    pub api_version: u32,
    pub layers: Vec<CString>,
    pub extensions: Vec<CString>,
    pub has_strict_barriers: bool,
    messenger: vk::DebugUtilsMessengerEXT,
}

/// macOS does not search the folders that the Vulkan SDK and Homebrew install to.
fn load_from_macos_sdk() -> Option<ash::Entry> {
    let prefixes = std::env::var_os("VULKAN_SDK").into_iter().chain(["/usr/local".into(), "/opt/homebrew".into()]);
    prefixes.filter(|_| cfg!(target_os = "macos")).find_map(|prefix| {
        // SAFETY: as for the system's loader.
        unsafe { ash::Entry::load_from(std::path::Path::new(&prefix).join("lib/libvulkan.1.dylib")) }.ok()
    })
}

/// The loader stays loaded, since drivers leave threads and window-system hooks that point into it.
pub(crate) fn loader() -> Result<&'static ash::Entry> {
    static ENTRY: OnceCell<ash::Entry> = OnceCell::new();
    let load = || {
        // SAFETY: the system's Vulkan loader is trusted, and is never unloaded.
        unsafe { ash::Entry::load() }.or_else(|cause| load_from_macos_sdk().ok_or(cause))
    };
    ENTRY.get_or_try_init(load).map_err(|cause| {
        fault!(NoLoader, "the Vulkan loader did not load ({cause})";
            "install your GPU's driver, the Vulkan SDK, or the loader alone (Debian: libvulkan1)")
    })
}

pub(super) fn extension_names(properties: &[vk::ExtensionProperties]) -> Vec<CString> {
    properties.iter().filter_map(|each| each.extension_name_as_c_str().ok()).map(CStr::to_owned).collect()
}

/// The text as C sees it, without any NUL.
pub(crate) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).unwrap_or_default()
}

pub(super) fn pointers(names: &[CString]) -> Vec<*const c_char> {
    names.iter().map(|name| name.as_ptr()).collect()
}

fn choose_layers(properties: &[vk::LayerProperties], options: &InstanceOptions) -> Result<Vec<CString>> {
    let installed: Vec<_> =
        properties.iter().filter_map(|each| each.layer_name_as_c_str().ok()).map(CStr::to_owned).collect();
    let mut wishes = options.layers.clone();
    match options.validation {
        Validation::Off => {}
        Validation::Auto => wishes.preferred.push(validation::LAYER.into()),
        Validation::Required => wishes.required.push(validation::LAYER.into()),
    }
    if let Some(name) = wishes.first_missing(&installed) {
        return Err(fault!(Unsupported, "the layer {name:?} is not installed";
            "install it (validation comes with the Vulkan SDK; Debian: vulkan-validationlayers), or do not require \
             it"));
    }
    // Layers run in the order given.
    let mut layers = Vec::new();
    for name in wishes.required.into_iter().chain(wishes.preferred) {
        if installed.contains(&name) && !layers.contains(&name) {
            layers.push(name);
        }
    }
    Ok(layers)
}

/// Vulkan 1.4 adds nothing to the instance, so a loader of 1.3 can carry it. A layer that predates it would object.
fn newest_version(loader_version: u32, installed: &[vk::LayerProperties], layers: &[CString]) -> u32 {
    let is_in_the_way = |layer: &vk::LayerProperties| {
        layer.spec_version < API_VERSION_1_4 && layers.iter().any(|name| layer.layer_name_as_c_str() == Ok(name))
    };
    match loader_version {
        ..vk::API_VERSION_1_3 => loader_version,
        _ if installed.iter().any(is_in_the_way) => vk::API_VERSION_1_3,
        _ => API_VERSION_1_4,
    }
}

fn choose_extensions(
    entry: &ash::Entry,
    loader_version: u32,
    options: &InstanceOptions,
    layers: &[CString],
) -> Result<Vec<CString>> {
    let mut available = Vec::new();
    for layer in layers.iter().map(|name| Some(name.as_c_str())).chain([None]) {
        // SAFETY: each layer is an installed one.
        available.extend(extension_names(&unsafe { entry.enumerate_instance_extension_properties(layer) }?));
    }
    let offers = |name: &CStr| available.iter().any(|each| **each == *name);
    let mut wishes = options.extensions.clone();
    if let Some(name) = wishes.first_missing(&available) {
        return Err(fault!(Unsupported, "no driver or layer offers the instance extension {name:?}";
            "install a driver that has it, or do not require it"));
    }
    let mut own = vec![ext::debug_utils::NAME, khr::portability_enumeration::NAME];
    if layers.iter().any(|name| **name == *validation::LAYER) {
        // A loader refuses an extension that is newer than itself, even a layer's.
        let has_settings = offers(ext::layer_settings::NAME) && loader_version >= vk::make_api_version(0, 1, 3, 272);
        own.push(if has_settings { ext::layer_settings::NAME } else { ext::validation_features::NAME });
    }
    if wishes.required.iter().any(|name| **name == *khr::surface::NAME) {
        own.push(ext::swapchain_colorspace::NAME);
        if offers(khr::get_surface_capabilities2::NAME) {
            own.push(khr::get_surface_capabilities2::NAME);
            own.extend(MAINTENANCE1.map(|(surface, _)| surface));
        }
    }
    wishes.preferred.extend(own.into_iter().map(CString::from));
    Ok(wishes.granted(&available))
}

impl Instance {
    pub fn new(options: &InstanceOptions) -> Result<Arc<Self>> {
        let api_version = options.api_version.unwrap_or(*API_VERSIONS.end());
        ensure!(API_VERSIONS.contains(&api_version), InvalidArgument,
            "Vulkan {} was asked for", version_text(api_version);
            "pass `vk::API_VERSION_1_2`, `vk::API_VERSION_1_3` or `API_VERSION_1_4`");
        let entry = loader()?;
        // SAFETY: the call has no preconditions.
        let loader_version = unsafe { entry.try_enumerate_instance_version() }?.unwrap_or(vk::API_VERSION_1_0);
        ensure!(loader_version >= *API_VERSIONS.start(), NoLoader,
            "the Vulkan loader is version {}, and 1.2 is the minimum", version_text(loader_version);
            "update your GPU's driver or the loader");
        // SAFETY: the call has no preconditions.
        let installed = unsafe { entry.enumerate_instance_layer_properties() }?;
        let layers = choose_layers(&installed, options)?;
        let api_version = api_version.min(newest_version(loader_version, &installed, &layers));
        let extensions = choose_extensions(entry, loader_version, options, &layers)?;
        let create = |version| Self::create(entry, version, layers.clone(), extensions.clone(), options);

        // SwiftShader refuses a version that is newer than itself, and the loader then leaves it out. So 1.4 is asked
        // for only where a device has it, and kept only if no device is lost by that.
        let instance = create(api_version.min(vk::API_VERSION_1_3))?;
        let versions = if api_version > instance.api_version { instance.device_versions() } else { Vec::new() };
        if versions.iter().any(|&version| version >= API_VERSION_1_4)
            && let Ok(newer) = create(api_version)
            && newer.device_versions().len() == versions.len()
        {
            return Ok(newer);
        }
        Ok(instance)
    }

    fn device_versions(&self) -> Vec<u32> {
        // SAFETY: the instance is alive.
        let devices = unsafe { self.raw.enumerate_physical_devices() }.unwrap_or_default();
        // SAFETY: the instance has listed the device.
        devices.iter().map(|&device| unsafe { self.raw.get_physical_device_properties(device) }.api_version).collect()
    }

    fn create(
        entry: &'static ash::Entry,
        api_version: u32,
        layers: Vec<CString>,
        extensions: Vec<CString>,
        options: &InstanceOptions,
    ) -> Result<Arc<Self>> {
        let has = |name: &CStr| extensions.iter().any(|each| **each == *name);

        let application = vk::ApplicationInfo::default()
            .application_name(&options.application)
            .engine_name(c"vk-base")
            .api_version(api_version);
        let (layer_names, extension_names) = (pointers(&layers), pointers(&extensions));
        let mut info = vk::InstanceCreateInfo::default()
            .application_info(&application)
            .enabled_layer_names(&layer_names)
            .enabled_extension_names(&extension_names);
        if has(khr::portability_enumeration::NAME) {
            info.flags |= vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR;
        }
        let validate_sync = [vk::LayerSettingEXT {
            value_count: 1,
            p_values: std::ptr::from_ref(&vk::TRUE).cast(),
            ..vk::LayerSettingEXT::default()
                .layer_name(validation::LAYER)
                .setting_name(c"validate_sync")
                .ty(vk::LayerSettingTypeEXT::BOOL32)
        }];
        let mut settings = vk::LayerSettingsCreateInfoEXT::default().settings(&validate_sync);
        let mut old_settings = vk::ValidationFeaturesEXT::default()
            .enabled_validation_features(&[vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION]);
        if has(ext::layer_settings::NAME) {
            info = info.push_next::<dyn vk::ExtendsInstanceCreateInfo>(&mut settings);
        } else if has(ext::validation_features::NAME) {
            info = info.push_next::<dyn vk::ExtendsInstanceCreateInfo>(&mut old_settings);
        }
        let reports = has(ext::debug_utils::NAME) && !layers.is_empty();
        let mut messenger = validation::messenger_info();
        if reports {
            info = info.push_next::<dyn vk::ExtendsInstanceCreateInfo>(&mut messenger);
        }
        let mut chain = options.chain.clone();
        info.p_next = chain.link(info.p_next);

        // SAFETY: every layer and extension is an available one, and all that `info` points at is alive.
        let raw = unsafe { entry.create_instance(&info, None) }?;
        let mut instance = Self {
            entry,
            raw,
            api_version,
            layers,
            extensions,
            has_strict_barriers: options.has_strict_barriers,
            messenger: Default::default(),
        };
        if reports {
            let utils = ext::debug_utils::Instance::new(entry, &instance.raw);
            // SAFETY: the extension is enabled.
            instance.messenger = unsafe { utils.create_debug_utils_messenger(&validation::messenger_info(), None) }?;
        }
        Ok(Arc::new(instance))
    }

    pub fn is_validated(&self) -> bool {
        self.layers.iter().any(|name| **name == *validation::LAYER)
    }

    pub fn has_extension(&self, name: &CStr) -> bool {
        self.extensions.iter().any(|each| **each == *name)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        if self.messenger != vk::DebugUtilsMessengerEXT::null() {
            let utils = ext::debug_utils::Instance::new(self.entry, &self.raw);
            // SAFETY: the messenger is this instance's own.
            unsafe { utils.destroy_debug_utils_messenger(self.messenger, None) };
        }
        // SAFETY: devices and surfaces hold the instance, so none is left.
        unsafe { self.raw.destroy_instance(None) };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_an_old_loader_or_an_old_layer_in_use_lowers_the_version() {
        let old = [vk::LayerProperties::default().layer_name(c"old").unwrap().spec_version(vk::API_VERSION_1_3)];
        assert_eq!(newest_version(vk::API_VERSION_1_2, &[], &[]), vk::API_VERSION_1_2);
        assert_eq!(newest_version(vk::API_VERSION_1_3, &old, &[]), API_VERSION_1_4);
        assert_eq!(newest_version(API_VERSION_1_4, &old, &[c"old".into()]), vk::API_VERSION_1_3);
    }
}
