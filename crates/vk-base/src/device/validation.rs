//! The validation layer's switch, and the route from its messages to `log`.

use std::ffi::{CStr, c_void};
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;

pub(super) const LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";

static MESSAGES: AtomicU64 = AtomicU64::new(0);

/// Whether to run the Khronos validation layer, with its synchronisation checks.
///
/// Its messages go to `log` under the target `vulkan`. The default is `Auto` in debug builds and `Off` otherwise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Validation {
    /// Do not load the layer.
    Off,
    /// Load the layer where it is installed.
    Auto,
    /// Fail to start without the layer.
    Required,
}

impl Default for Validation {
    fn default() -> Self {
        if cfg!(debug_assertions) { Self::Auto } else { Self::Off }
    }
}

impl Validation {
    /// How many warnings and errors the layer has reported in this process, leaks at shutdown included.
    pub fn message_count() -> u64 {
        MESSAGES.load(Ordering::Relaxed)
    }
}

pub(super) fn messenger_info() -> vk::DebugUtilsMessengerCreateInfoEXT<'static> {
    use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Type};
    vk::DebugUtilsMessengerCreateInfoEXT::default()
        .message_severity(Severity::WARNING | Severity::ERROR)
        .message_type(Type::GENERAL | Type::VALIDATION | Type::PERFORMANCE)
        .pfn_user_callback(Some(report))
}

unsafe extern "system" fn report(
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    _: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the data and its strings are valid for the length of the callback.
    let (id, text) = unsafe { ((*data).message_id_name_as_c_str(), (*data).message_as_c_str()) };
    // The loader talks about drivers that it skipped, which says nothing about the program.
    let level = if id == Some(c"Loader Message") {
        log::Level::Debug
    } else {
        MESSAGES.fetch_add(1, Ordering::Relaxed);
        let is_error = severity.contains(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR);
        if is_error { log::Level::Error } else { log::Level::Warn }
    };
    let [id, text] = [id, text].map(|part| part.unwrap_or_default().to_string_lossy());
    // A logger that panics must not unwind into the driver.
    let _ = std::panic::catch_unwind(|| log::log!(target: "vulkan", level, "[{id}] {text}"));
    vk::FALSE
}
