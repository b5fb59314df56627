//! The current-device slot, which lets constructors take no device, as in the book.

use std::sync::{Arc, Mutex};

use super::{Device, lock};
use crate::error::{Error, Result, fault};

static CURRENT: Mutex<DeviceSlot> = Mutex::new(DeviceSlot::NotRunning);

#[derive(Clone)]
pub(crate) enum DeviceSlot {
    NotRunning,
    /// The last device is gone, and no new one could be made yet.
    Lost,
    Filled(Arc<Device>),
}

impl DeviceSlot {
    #[inline]
    pub fn get(&self) -> Result<Arc<Device>> {
        match self {
            Self::NotRunning => Err(not_running()),
            Self::Lost => Err(ash::vk::Result::ERROR_DEVICE_LOST.into()),
            Self::Filled(device) => Ok(device.clone()),
        }
    }
}

pub(crate) fn set_current_device(slot: DeviceSlot) {
    let former = std::mem::replace(&mut *lock(&CURRENT), slot);
    drop(former);
}

pub(crate) fn current_device() -> Result<Arc<Device>> {
    lock(&CURRENT).get()
}

pub(crate) fn not_running() -> Error {
    fault!(NotRunning, "`GraphicsBase` is not running";
        "open a `Window` or call `start_headless` first, and keep the result in a named variable: `let _ = ..` drops \
         it at once")
}
