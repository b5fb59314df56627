//! Starting, replacing the device, and shutting down.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ash::khr;

use super::callbacks::is_in_callback;
use super::connect::{DeviceRequest, survey};
use super::singleton::{BASE, Display, Facts, Moment, Turn};
use super::{GraphicsBase, GraphicsBaseBuilder};
use crate::device::{DeviceChoice, DeviceInfo, DeviceSlot, Instance, lock, not_running, ranking, set_current_device};
use crate::error::{ErrorKind, Result, attempt, ensure, fault};
use crate::present::{SwapchainOptions, WindowLink, check_window_thread};

/// How long a GPU that has lost its device gets to reset, and how often it is tried meanwhile.
const RESET_PATIENCE: Duration = Duration::from_secs(5);
const RESET_RETRY: Duration = Duration::from_millis(100);

/// How long shutdown waits for another thread's callback, which may itself be waiting for this thread.
const CALLBACK_PATIENCE: Duration = Duration::from_secs(10);

/// Held while starting and while shutting down, so that the two never overlap.
static CHANGING: Mutex<()> = Mutex::new(());

/// Keeps [`GraphicsBase`] running. Dropping it waits for the GPU and shuts down, after which it can start again.
///
/// Objects may outlive the guard: they then give errors, and the device is destroyed with the last of them.
#[must_use = "dropping the guard shuts `GraphicsBase` down"]
pub struct BaseGuard {
    base: GraphicsBase,
    /// The native window, which must outlive its surface, and the link that surfaces hold.
    window: Option<(Arc<WindowLink>, Box<dyn Any>)>,
}

impl GraphicsBaseBuilder {
    /// Starts with no window. `swap_image` and `present_image` then go round a ring of offscreen images of `size`,
    /// and need no display and no surface extension.
    #[track_caller]
    pub fn start_headless(self, size: [u32; 2]) -> Result<BaseGuard> {
        attempt("start `GraphicsBase`", || self.start(None, size, size))
    }

    /// Lists the devices, each with the reason if these options reject it. Whether one can present to a window is
    /// known only once there is one: see [`GraphicsBase::devices`].
    #[track_caller]
    pub fn list_devices(&self) -> Result<Vec<DeviceInfo>> {
        attempt("list the devices", || Ok(survey(&Instance::new(&self.instance)?, &self.device, None)?.0))
    }

    /// `asked` is the size that the program named, and `size` the one that the window got.
    pub(crate) fn start(
        mut self,
        window: Option<(WindowLink, Box<dyn Any>)>,
        asked: [u32; 2],
        size: [u32; 2],
    ) -> Result<BaseGuard> {
        let window = window.map(|(link, native)| (Arc::new(link), native));
        let changing = lock(&CHANGING);
        GraphicsBase::check_not_running()?;
        ensure!(!asked.contains(&0), InvalidArgument, "the size is {}x{}", asked[0], asked[1];
            "make both sides at least 1");
        let link = window.as_ref().map(|(link, _)| link.clone());
        if let Some(link) = &link {
            self.instance.extensions.required.extend(link.extensions.iter().cloned());
            self.device.extensions.required.push(khr::swapchain::NAME.into());
        }
        self.swapchain.size = size;
        let mut display =
            Display { presenter: None, window: link, instance: Instance::new(&self.instance)?, options: self.device };
        let choice = display.options.choice.clone();
        let request = DeviceRequest { choice: &choice, name: None, size: Some(asked), swapchain: &self.swapchain };
        let (device, devices, presenter) = display.connect(request)?;
        let plan = presenter.plan.clone();

        let facts = Facts {
            device: DeviceSlot::NotRunning,
            profile: device.profile.clone(),
            devices,
            plan,
            swapchain: None,
            image: None,
            options: self.swapchain,
            wants_rebuild: false,
            screenshot: Default::default(),
        };
        let base = GraphicsBase::new(display, facts);
        base.set_device(DeviceSlot::Filled(device));
        *lock(&BASE) = Some(base.clone());
        drop(changing);
        let guard = BaseGuard { base, window };
        if let Some(_turn) = guard.base.take_turn() {
            guard.base.refresh("start `GraphicsBase`")?;
        }
        Ok(guard)
    }
}

impl GraphicsBase {
    pub(crate) fn check_not_running() -> Result<()> {
        ensure!(lock(&BASE).is_none(), AlreadyRunning, "`GraphicsBase` is already running";
            "drop the first `Window` or `BaseGuard` before you start another");
        Ok(())
    }

    /// Replaces the device and its swapchain, as after [`ErrorKind::DeviceLost`](crate::ErrorKind), and runs the
    /// four callbacks. Every object of the old device then gives errors, so create them again.
    ///
    /// A GPU that has lost its device gets five seconds to reset before another is tried. On macOS, with a window,
    /// only the main thread may call this.
    #[track_caller]
    pub fn recreate_device(&self) -> Result<()> {
        self.replace_device(None)
    }

    /// [`recreate_device`](Self::recreate_device), on another of the [`devices`](Self::devices).
    #[track_caller]
    pub fn recreate_device_on(&self, choice: impl Into<DeviceChoice>) -> Result<()> {
        self.replace_device(Some(choice.into()))
    }

    #[track_caller]
    fn replace_device(&self, choice: Option<DeviceChoice>) -> Result<()> {
        const ACTION: &str = "recreate the device";
        let _turn = attempt(ACTION, || {
            // Neither a wrong thread nor a wrong choice may cost the working device.
            if lock(&self.0.display).as_ref().ok_or_else(not_running)?.window.is_some() {
                check_window_thread()?;
            }
            choice.as_ref().map_or(Ok(()), |choice| ranking(&self.devices(), choice).map(drop))?;
            self.take_turn().ok_or_else(|| {
                fault!(InUse, "a callback is running, or another thread is acquiring";
                "call it from the render loop")
            })
        })?;
        // The destroy callbacks are where raw objects go. On a lost device the wait fails, and nothing runs anyway.
        let was_lost = self.wait_idle().is_err_and(|error| error.kind() == ErrorKind::DeviceLost);
        let destroyed = self.announce(Moment::DestroySwapchain).and(self.announce(Moment::DestroyDevice));
        attempt(ACTION, || {
            let former = self.device_info();
            let is_wanted_back = |choice| ranking(&self.devices(), choice).is_ok_and(|best| best[0] == former.index);
            if was_lost && choice.as_ref().is_none_or(is_wanted_back) && self.await_reset(&former, choice.as_ref())? {
                return Ok(());
            }
            self.reconnect(choice.as_ref(), None)
        })?;
        destroyed.and(self.announce(Moment::CreateDevice)).and(self.refresh(ACTION).map(drop))
    }

    /// Tries the GPU that lost its device until it makes another, and says whether it did.
    fn await_reset(&self, gpu: &DeviceInfo, choice: Option<&DeviceChoice>) -> Result<bool> {
        use ErrorKind::{DeviceLost, Driver, NoDevice, NoDriver};
        let deadline = Instant::now() + RESET_PATIENCE;
        while Instant::now() < deadline && !self.0.is_closing.load(Ordering::Relaxed) {
            match self.reconnect(choice, Some(&gpu.name)) {
                Err(error) if matches!(error.kind(), DeviceLost | Driver | NoDevice | NoDriver) => {
                    log::debug!("{} has not reset yet: {}", gpu.name, error.problem());
                    std::thread::sleep(RESET_RETRY);
                }
                other => return other.map(|()| true),
            }
        }
        Ok(false)
    }

    /// Lets go of the device, and makes the best one that works, or only one with this name.
    fn reconnect(&self, choice: Option<&DeviceChoice>, name: Option<&str>) -> Result<()> {
        let mut display = lock(&self.0.display);
        let display = display.as_mut().ok_or_else(not_running)?;
        let swapchain = self.forget_swapchain();
        display.presenter = None;
        self.set_device(DeviceSlot::Lost);
        let choice = choice.unwrap_or(&display.options.choice).clone();
        let (device, devices, presenter) =
            display.connect(DeviceRequest { choice: &choice, name, size: None, swapchain: &swapchain })?;
        let mut facts = lock(&self.0.facts);
        facts.profile = device.profile.clone();
        facts.devices = devices;
        facts.plan = presenter.plan.clone();
        drop(facts);
        self.set_device(DeviceSlot::Filled(device));
        Ok(())
    }

    fn set_device(&self, slot: DeviceSlot) {
        set_current_device(slot.clone());
        let former = std::mem::replace(&mut lock(&self.0.facts).device, slot);
        drop(former);
    }

    fn forget_swapchain(&self) -> SwapchainOptions {
        let mut facts = lock(&self.0.facts);
        (facts.swapchain, facts.image) = (None, None);
        facts.options.clone()
    }

    /// Waits until no other thread is in a rebuild or its callbacks, and keeps any from beginning one.
    fn take_last_turn(&self) -> Option<Turn<'_>> {
        self.0.is_closing.store(true, Ordering::Relaxed);
        let deadline = Instant::now() + CALLBACK_PATIENCE;
        let mut turn = self.take_turn_while_closing();
        while turn.is_none() && !is_in_callback() && Instant::now() < deadline {
            std::thread::sleep(Duration::from_millis(1));
            turn = self.take_turn_while_closing();
        }
        if turn.is_none() {
            log::warn!("shutting down during a callback, so the last callbacks may run out of order");
        }
        turn
    }

    fn shut_down(&self) {
        let _turn = self.take_last_turn();
        let _ = self.wait_idle();
        for moment in [Moment::DestroySwapchain, Moment::DestroyDevice] {
            // A drop must not panic, and the panic's own message has been printed.
            if let Ok(Err(error)) = catch_unwind(AssertUnwindSafe(|| self.announce(moment))) {
                log::error!("a callback failed at shutdown: {error}");
            }
        }
        let callbacks = std::mem::take(&mut lock(&self.0.callbacks).list);
        let _ = catch_unwind(AssertUnwindSafe(|| drop(callbacks)));

        let _changing = lock(&CHANGING);
        let display = lock(&self.0.display).take();
        self.forget_swapchain();
        self.set_device(DeviceSlot::NotRunning);
        drop(display);
        *lock(&BASE) = None;
        // From here on, a call that gets the turn finds that nothing runs.
        self.0.is_closing.store(false, Ordering::Relaxed);
    }
}

impl BaseGuard {
    /// The `GraphicsBase` that this guard keeps running.
    pub fn base(&self) -> &GraphicsBase {
        &self.base
    }
}

impl Drop for BaseGuard {
    fn drop(&mut self) {
        self.base.shut_down();
        if let Some((_, native)) = self.window.take().filter(|(link, _)| Arc::strong_count(link) > 1) {
            log::warn!("an open recording still uses the swapchain, so the window is left for the system to destroy");
            std::mem::forget(native);
        }
    }
}

impl std::fmt::Debug for BaseGuard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the guard of {:?}", self.base)
    }
}
