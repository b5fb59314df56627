//! Presents of another size than the window's, where the surface leaves the extent to the program.
//!
//! No `OUT_OF_DATE` tells of that, and a Wayland compositor may cut the connection over it.

use crate::device::Device;
use crate::ffi::real;
use crate::state::state;
use ash::vk;
use std::time::{Duration, Instant};
use vk_chaos_protocol::Kind;

/// The driver sees no window events, so a program has both this long and this many presents to hear of a resize.
const GRACE: Duration = Duration::from_millis(500);
const GRACE_PRESENTS: u32 = 3;

/// How long a swapchain has differed from the real window.
#[derive(Default)]
pub struct Staleness {
    since: Option<Instant>,
    presents: u32,
}

impl Staleness {
    /// Notes a present, and says whether the program should know better by now.
    fn is_overdue(&mut self, differs: bool) -> bool {
        if !differs {
            *self = Self::default();
            return false;
        }
        self.presents = self.presents.saturating_add(1);
        self.since.get_or_insert_with(Instant::now).elapsed() > GRACE && self.presents > GRACE_PRESENTS
    }
}

pub fn check(device: &Device, swapchain: vk::SwapchainKHR) {
    let is_faked = state().is_on(Kind::UndefinedExtent);
    let known = state().size(Kind::WindowSize);
    let books = &mut *device.books();
    let Some(record) = books.swapchains.get_mut(&swapchain) else {
        return;
    };
    if record.extent_was_forced || (!is_faked && known.is_none()) {
        return;
    }
    let mut real = vk::SurfaceCapabilitiesKHR::default();
    let code = real!(PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR(device.physical, record.surface, &mut real));
    let is_undefined = real.current_extent.width == u32::MAX;
    let window = known.unwrap_or(real.current_extent);
    let is_stale = match known {
        Some(known) => (is_faked || is_undefined) && known != record.extent,
        None => code == vk::Result::SUCCESS && !is_undefined && record.staleness.is_overdue(window != record.extent),
    };
    if is_stale {
        let [image, window] = [record.extent, window].map(|size| format!("{}x{}", size.width, size.height));
        books.ledger.violation("swapchain", swapchain, &format!("was presented at {image} to a window of {window}"));
    }
}
