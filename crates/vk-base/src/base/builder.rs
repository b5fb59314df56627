//! The options that `GraphicsBase` starts with.

use std::ffi::CStr;

use ash::vk;

use super::GraphicsBase;
use crate::device::{DeviceChoice, DeviceOptions, Feature, InstanceOptions, Validation, c_string, chain_door};
use crate::present::SwapchainOptions;

/// The options of [`GraphicsBase`]. `require_` makes the start fail without something; `prefer_` does without.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let _guard = GraphicsBase::builder()
///     .validation(Validation::Required)
///     .require_feature(Feature::GeometryShader)
///     .start_headless([640, 360])?;
/// # Ok(()) }
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct GraphicsBaseBuilder {
    pub(super) instance: InstanceOptions,
    pub(super) device: DeviceOptions,
    pub(super) swapchain: SwapchainOptions,
}

impl GraphicsBase {
    /// The default options. Pass them to a window, or start headless.
    pub fn builder() -> GraphicsBaseBuilder {
        GraphicsBaseBuilder::default()
    }
}

impl GraphicsBaseBuilder {
    /// The name that drivers and tools see.
    pub fn application_name(mut self, name: &str) -> Self {
        self.instance.application = c_string(name);
        self
    }

    /// The newest Vulkan to use: `vk::API_VERSION_1_2`, `vk::API_VERSION_1_3`, or the default,
    /// [`API_VERSION_1_4`](crate::API_VERSION_1_4). An older device, or an older layer, lowers it.
    pub fn api_version(mut self, version: u32) -> Self {
        self.instance.api_version = Some(version);
        self
    }

    /// Whether to run the validation layer.
    pub fn validation(mut self, validation: Validation) -> Self {
        self.instance.validation = validation;
        self
    }

    /// Makes a wrong or missing barrier an [`ErrorKind::Synchronization`](crate::ErrorKind). By default the library mends it
    /// and warns, as [`Barrier`](crate::Barrier) describes.
    pub fn strict_barriers(mut self, is_strict: bool) -> Self {
        self.instance.has_strict_barriers = is_strict;
        self
    }

    /// Enables a layer, which must be installed.
    pub fn require_layer(mut self, name: &CStr) -> Self {
        self.instance.layers.required.push(name.into());
        self
    }

    /// Enables a layer where it is installed.
    pub fn prefer_layer(mut self, name: &CStr) -> Self {
        self.instance.layers.preferred.push(name.into());
        self
    }

    /// Enables an instance extension, which must be available. Name the extensions that it depends on too.
    pub fn require_instance_extension(mut self, name: &CStr) -> Self {
        self.instance.extensions.required.push(name.into());
        self
    }

    /// Enables an instance extension where it is available.
    pub fn prefer_instance_extension(mut self, name: &CStr) -> Self {
        self.instance.extensions.preferred.push(name.into());
        self
    }

    /// Enables a device extension, and rejects devices without it. Name the extensions that it depends on too.
    pub fn require_device_extension(mut self, name: &CStr) -> Self {
        self.device.extensions.required.push(name.into());
        self
    }

    /// Enables a device extension where the device has it.
    pub fn prefer_device_extension(mut self, name: &CStr) -> Self {
        self.device.extensions.preferred.push(name.into());
        self
    }

    /// Enables a feature, and rejects devices without it.
    pub fn require_feature(mut self, feature: Feature) -> Self {
        self.device.required_features.push(feature);
        self
    }

    /// Enables a feature where the device has it. Only those that [`Feature`] says are enabled on request need this.
    pub fn prefer_feature(mut self, feature: Feature) -> Self {
        self.device.preferred_features.push(feature);
        self
    }

    /// Leaves a feature off, to see how the program does on a device without it. It stays on if it is required, or if
    /// Vulkan demands it beside an extension that is enabled.
    pub fn without_feature(mut self, feature: Feature) -> Self {
        self.device.disabled_features.push(feature);
        self
    }

    /// Which device to use: an index, part of a name, or by default the best that can do the job.
    pub fn device(mut self, choice: impl Into<DeviceChoice>) -> Self {
        self.device.choice = choice.into();
        self
    }

    /// Takes the compute queue from another family than graphics where there is one, so that the two can overlap.
    /// Resources must then be concurrent, or have their ownership transferred.
    pub fn prefer_dedicated_compute_queue(mut self, is_preferred: bool) -> Self {
        self.device.dedicated_compute = is_preferred;
        self
    }

    /// Takes the transfer queue from a family that only transfers, where there is one. On a graphics card that is the
    /// copy engine, which works beside the frames. `vk_plus::Uploader::for_transfer` streams through it.
    pub fn prefer_dedicated_transfer_queue(mut self, is_preferred: bool) -> Self {
        self.device.dedicated_transfer = is_preferred;
        self
    }

    /// The present mode. The default, `FIFO`, limits the frame rate. Where the surface lacks the mode, a warning is
    /// logged; `IMMEDIATE` then falls back on `MAILBOX`, and any mode on `FIFO`.
    ///
    /// On Wayland a driver's `FIFO` can block for as long as the window is hidden. So the library gives the driver
    /// `MAILBOX` and waits for the compositor itself, unless `push_next_swapchain` is used.
    pub fn prefer_present_mode(mut self, mode: vk::PresentModeKHR) -> Self {
        self.swapchain.present_mode = mode;
        self
    }

    /// Adds a surface format to try, after those added before. The last resort is 8-bit sRGB.
    pub fn prefer_surface_format(mut self, format: vk::Format, color_space: vk::ColorSpaceKHR) -> Self {
        self.swapchain.formats.push(vk::SurfaceFormatKHR { format, color_space });
        self
    }

    /// How many swapchain images to ask for. The default is one more than the surface's minimum.
    pub fn prefer_image_count(mut self, count: u32) -> Self {
        self.swapchain.image_count = Some(count);
        self
    }

    /// A usage that swapchain images must have besides `COLOR_ATTACHMENT`.
    pub fn require_image_usage(mut self, usage: vk::ImageUsageFlags) -> Self {
        self.swapchain.usage |= usage;
        self
    }

    /// Whether swapchain images get `TRANSFER_SRC` and `TRANSFER_DST` unasked, and keep the pixels that other windows
    /// cover. The default is true. Without them there are no screenshots, and Metal can draw to the images faster.
    pub fn swapchain_transfers(mut self, allows_transfers: bool) -> Self {
        self.swapchain.allows_transfers = allows_transfers;
        self
    }

    /// Makes swapchain images exclusive to one queue family, so that separate graphics and presentation families
    /// transfer their ownership. By default they share them concurrently.
    pub fn exclusive_swapchain(mut self, is_exclusive: bool) -> Self {
        self.swapchain.is_exclusive = is_exclusive;
        self
    }

    /// Says that the program applies [`Swapchain::quarter_turns`](crate::Swapchain::quarter_turns) itself, which
    /// spares the window system a pass on a turned display.
    pub fn pre_rotate(mut self, pre_rotates: bool) -> Self {
        self.swapchain.pre_rotates = pre_rotates;
        self
    }

    chain_door!(push_next_instance, ExtendsInstanceCreateInfo, "VkInstanceCreateInfo", instance.chain);
    chain_door!(push_next_device, ExtendsDeviceCreateInfo, "VkDeviceCreateInfo", device.chain);
    chain_door!(push_next_swapchain, ExtendsSwapchainCreateInfoKHR, "VkSwapchainCreateInfoKHR", swapchain.chain);
}
