//! The global `GraphicsBase`, and the state that its handles share.

use std::sync::{Arc, Mutex, Weak};

use once_cell::sync::Lazy;

use super::WindowSurface;
use crate::device::{Device, DeviceInfo, DeviceOptions, DeviceSlot, Instance, Profile, lock, not_running};
use crate::error::{Result, attempt};
use crate::present::{Presenter, SwapchainOptions};

pub(super) static BASE: Lazy<Mutex<Option<GraphicsBase>>> = Lazy::new(Mutex::default);

/// The instance, the device, its queues and the swapchain: the book's `graphicsBase`.
///
/// A [`Window`](crate::Window) or [`GraphicsBaseBuilder::start_headless`](crate::GraphicsBaseBuilder) starts it,
/// and [`base`](Self::base) gives a handle from any thread. After shutdown a handle's calls fail with
/// [`ErrorKind::NotRunning`](crate::ErrorKind), and its getters keep their last values.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let _guard = GraphicsBase::builder().start_headless([640, 360])?;
/// let base = GraphicsBase::base()?;
/// println!("drawing with {}", base.device_info().name());
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct GraphicsBase(pub(super) Arc<Shared>);

pub(super) struct Shared {
    /// Locked while the device or the list of windows changes, and before any window's presenter.
    pub display: Mutex<Option<Display>>,
    /// Only ever locked briefly.
    pub facts: Mutex<Facts>,
    pub callbacks: Mutex<Callbacks>,
    /// Its turn is also the right to replace the device.
    pub first: WindowSurface,
    /// Every device that this `GraphicsBase` makes is of this instance, and those of a later one are not.
    instance: Weak<Instance>,
}

pub(super) struct Display {
    /// Those of closed windows whose frames could not be ended, which go with the device.
    pub unfinished: Vec<Presenter>,
    pub instance: Arc<Instance>,
    pub options: DeviceOptions,
}

pub(super) struct Facts {
    pub device: DeviceSlot,
    pub profile: Arc<Profile>,
    pub devices: Vec<DeviceInfo>,
    /// Those that are open, oldest first.
    pub windows: Vec<WindowSurface>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Moment {
    CreateSwapchain,
    DestroySwapchain,
    CreateDevice,
    DestroyDevice,
}

pub(super) type Callback = Box<dyn FnMut(&GraphicsBase) -> Result<()> + Send>;

#[derive(Default)]
pub(super) struct Callbacks {
    /// By id, in the order added. A callback is taken out while it runs.
    pub list: Vec<(u64, Moment, Option<Callback>)>,
    /// Whether the destroy callbacks have yet to run for the current swapchain, and for the current device.
    pub has_swapchain: bool,
    pub has_device: bool,
}

impl GraphicsBase {
    /// A handle to the running singleton.
    #[track_caller]
    pub fn base() -> Result<Self> {
        attempt("reach `GraphicsBase`", || lock(&BASE).clone().ok_or_else(not_running))
    }

    pub(super) fn new(display: Display, mut facts: Facts, presenter: Presenter, options: SwapchainOptions) -> Self {
        Self(Arc::new_cyclic(|base| {
            let first = WindowSurface::new(base.clone(), true, presenter, options);
            facts.windows.push(first.clone());
            Shared {
                instance: Arc::downgrade(&display.instance),
                display: Mutex::new(Some(display)),
                facts: Mutex::new(facts),
                callbacks: Mutex::new(Callbacks { has_device: true, ..Callbacks::default() }),
                first,
            }
        }))
    }

    pub(super) fn device(&self) -> Result<Arc<Device>> {
        lock(&self.0.facts).device.get()
    }

    /// Whether this is the current device. It takes no lock.
    #[inline]
    pub(super) fn has_device(&self, device: &Device) -> bool {
        !device.is_retired() && std::ptr::eq(Arc::as_ptr(&device.instance), self.0.instance.as_ptr())
    }
}

impl std::fmt::Debug for GraphicsBase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "GraphicsBase on {}", lock(&self.0.facts).profile.info.name)
    }
}
