//! The current-device slot, which lets constructors take no device, as in the book.

use std::sync::{Arc, Mutex};

use super::{Device, lock};
use crate::error::{Error, Result, fault};

static CURRENT: Mutex<Option<Arc<Device>>> = Mutex::new(None);

pub(crate) fn set_current_device(device: Option<Arc<Device>>) {
    let former = std::mem::replace(&mut *lock(&CURRENT), device);
    drop(former);
}

pub(crate) fn current_device() -> Result<Arc<Device>> {
    lock(&CURRENT).clone().ok_or_else(not_running)
}

pub(crate) fn not_running() -> Error {
    fault!(NotRunning, "`GraphicsBase` is not running";
        "open a `Window` or call `start_headless` first, and keep the result in a named variable: `let _ = ..` drops it at once")
}
