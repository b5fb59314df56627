//! The global `GraphicsBase`, and the state that its handles share.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use once_cell::sync::Lazy;

use crate::device::{Device, DeviceInfo, DeviceOptions, DeviceSlot, Instance, Profile, lock, not_running};
use crate::error::{Result, attempt};
use crate::present::{Plan, Presenter, Screenshot, Swapchain, SwapchainImage, SwapchainOptions, WindowLink};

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
    /// Locked while the swapchain is used, as Vulkan requires. No getter, submit or wait needs it.
    pub display: Mutex<Option<Display>>,
    /// Only ever locked briefly.
    pub facts: Mutex<Facts>,
    pub callbacks: Mutex<Callbacks>,
    /// Set while one thread acquires or rebuilds, callbacks included. Others leave a request instead of waiting.
    is_busy: AtomicBool,
    /// Set while shutdown waits for that, and until it is over.
    pub is_closing: AtomicBool,
    pub presented: AtomicU64,
    /// Every device that this `GraphicsBase` makes is of this instance, and those of a later one are not.
    instance: Weak<Instance>,
}

pub(super) struct Display {
    /// `None` only after `recreate_device` failed.
    pub presenter: Option<Presenter>,
    pub window: Option<Arc<WindowLink>>,
    pub instance: Arc<Instance>,
    pub options: DeviceOptions,
}

pub(super) struct Facts {
    pub device: DeviceSlot,
    pub profile: Arc<Profile>,
    pub devices: Vec<DeviceInfo>,
    pub plan: Arc<Plan>,
    pub swapchain: Option<Swapchain>,
    pub image: Option<SwapchainImage>,
    pub options: SwapchainOptions,
    pub wants_rebuild: bool,
    /// Where the next present puts its picture, while anyone still wants it.
    pub screenshot: Weak<OnceLock<Screenshot>>,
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

/// The right to acquire and rebuild, which a panic gives back too.
pub(super) struct Turn<'a>(&'a AtomicBool);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Release);
    }
}

impl GraphicsBase {
    /// A handle to the running singleton.
    #[track_caller]
    pub fn base() -> Result<Self> {
        attempt("reach `GraphicsBase`", || lock(&BASE).clone().ok_or_else(not_running))
    }

    pub(super) fn new(display: Display, facts: Facts) -> Self {
        let callbacks = Mutex::new(Callbacks { has_device: true, ..Callbacks::default() });
        let instance = Arc::downgrade(&display.instance);
        let (display, facts) = (Mutex::new(Some(display)), Mutex::new(facts));
        Self(Arc::new(Shared {
            display,
            facts,
            callbacks,
            is_busy: false.into(),
            is_closing: false.into(),
            presented: 0.into(),
            instance,
        }))
    }

    pub(super) fn take_turn(&self) -> Option<Turn<'_>> {
        if self.0.is_closing.load(Ordering::Relaxed) { None } else { self.take_turn_while_closing() }
    }

    pub(super) fn take_turn_while_closing(&self) -> Option<Turn<'_>> {
        (!self.0.is_busy.swap(true, Ordering::Acquire)).then(|| Turn(&self.0.is_busy))
    }

    pub(super) fn device(&self) -> Result<Arc<Device>> {
        lock(&self.0.facts).device.get()
    }

    /// Whether this is the current device. It takes no lock.
    #[inline]
    pub(super) fn has_device(&self, device: &Device) -> bool {
        !device.is_retired() && std::ptr::eq(Arc::as_ptr(&device.instance), self.0.instance.as_ptr())
    }

    pub(super) fn with_presenter<T>(&self, act: impl FnOnce(&mut Presenter) -> Result<T>) -> Result<T> {
        let mut display = lock(&self.0.display);
        let display = display.as_mut().ok_or_else(not_running)?;
        act(display.presenter.as_mut().ok_or(ash::vk::Result::ERROR_DEVICE_LOST)?)
    }
}

impl std::fmt::Debug for GraphicsBase {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "GraphicsBase on {}", lock(&self.0.facts).profile.info.name)
    }
}
