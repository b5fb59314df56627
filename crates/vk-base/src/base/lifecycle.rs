//! Starting, replacing the device, and shutting down.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use ash::khr;

use super::callbacks::is_in_callback;
use super::connect::{Connection, DeviceRequest, survey};
use super::singleton::{BASE, Display, Facts, Moment};
use super::surface::Turn;
use super::{GraphicsBase, GraphicsBaseBuilder, WindowSurface};
use crate::device::{DeviceChoice, DeviceInfo, DeviceSlot, Instance, lock, not_running, ranking, set_current_device};
use crate::error::{ErrorKind, Result, attempt, ensure, fault};
use crate::present::{Presenter, WindowLink, check_window_thread};

/// How long a GPU that has lost its device gets to reset, and how often it is tried meanwhile.
const RESET_PATIENCE: Duration = Duration::from_secs(5);
const RESET_RETRY: Duration = Duration::from_millis(100);

/// How long shutdown waits for another thread's callback, which may itself be waiting for this thread.
const CALLBACK_PATIENCE: Duration = Duration::from_secs(10);

/// Held while starting and while shutting down, so that the two never overlap.
static CHANGING: Mutex<()> = Mutex::new(());

/// Keeps [`GraphicsBase`] running. Dropping it waits for the GPU and shuts down, after which it can start again.
///
/// Where several windows each have a guard, dropping one ends its surface, and the last shuts down.
///
/// Objects may outlive the guard: they then give errors, and the device is destroyed with the last of them.
#[must_use = "dropping the guard shuts `GraphicsBase` down"]
pub struct BaseGuard {
    base: GraphicsBase,
    surface: WindowSurface,
    window: Option<LinkedWindow>,
    /// Closed windows whose surface is still held. Each guard has a share, so the last one can tell.
    lingering: Rc<Cell<Vec<LinkedWindow>>>,
}

/// The link that surfaces hold, and the native window, which must outlive them.
pub(super) type LinkedWindow = (Arc<WindowLink>, Box<dyn Any>);

pub(super) fn check_area(size: [u32; 2]) -> Result<()> {
    ensure!(!size.contains(&0), InvalidArgument, "the size is {}x{}", size[0], size[1];
        "make both sides at least 1");
    Ok(())
}

/// Runs callbacks for a drop, which must not panic. A panic's own message has been printed.
pub(super) fn report_failure(callbacks: &dyn Fn() -> Result<()>) {
    if let Ok(Err(error)) = catch_unwind(AssertUnwindSafe(callbacks)) {
        log::error!("a callback failed at shutdown: {error}");
    }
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
        check_area(asked)?;
        let link = window.as_ref().map(|(link, _)| link.clone());
        if let Some(link) = &link {
            self.instance.extensions.required.extend(link.extensions.iter().cloned());
            self.device.extensions.required.push(khr::swapchain::NAME.into());
        }
        self.swapchain.size = size;
        let mut display =
            Display { unfinished: Vec::new(), instance: Instance::new(&self.instance)?, options: self.device };
        let (choice, windows) = (display.options.choice.clone(), [(link, self.swapchain)]);
        let request = DeviceRequest { choice: &choice, name: None, size: Some(asked), windows: &windows };
        let Connection { device, devices, mut presenters } = display.connect(request)?;
        let [(link, options)] = windows;
        drop(link);

        let facts =
            Facts { device: DeviceSlot::NotRunning, profile: device.profile.clone(), devices, windows: Vec::new() };
        let base = GraphicsBase::new(display, facts, presenters.remove(0), options);
        base.set_device(DeviceSlot::Filled(device));
        *lock(&BASE) = Some(base.clone());
        drop(changing);
        let guard = BaseGuard { surface: base.surface().clone(), base, window, lingering: Rc::default() };
        if let Some(_turn) = guard.surface.take_turn() {
            guard.surface.refresh("start `GraphicsBase`")?;
        }
        Ok(guard)
    }
}

impl GraphicsBase {
    pub(crate) fn check_not_running() -> Result<()> {
        ensure!(lock(&BASE).is_none(), AlreadyRunning, "`GraphicsBase` is already running";
            "drop the first `Window` or `BaseGuard` before you start another, or use `open_beside` for a second window");
        Ok(())
    }

    /// Replaces the device and each window's swapchain, as after [`ErrorKind::DeviceLost`](crate::ErrorKind), and runs the
    /// four callbacks. Every object of the old device then gives errors, so create them again.
    ///
    /// A GPU that has lost its device gets five seconds to reset before another is tried. On macOS, with a window,
    /// only the main thread may call this.
    #[inline]
    #[track_caller]
    pub fn recreate_device(&self) -> Result<()> {
        self.replace_device(None)
    }

    /// [`recreate_device`](Self::recreate_device), on another of the [`devices`](Self::devices).
    #[track_caller]
    pub fn recreate_device_on(&self, choice: impl Into<DeviceChoice>) -> Result<()> {
        self.replace_device(Some(choice.into()))
    }

    #[inline]
    #[track_caller]
    fn replace_device(&self, choice: Option<DeviceChoice>) -> Result<()> {
        const ACTION: &str = "recreate the device";
        let _turn = attempt(ACTION, || {
            // Neither a wrong thread nor a wrong choice may cost the working device.
            lock(&self.0.display).as_ref().ok_or_else(not_running)?;
            if self.windows().iter().any(|window| lock(&window.0.state).link.is_some()) {
                check_window_thread()?;
            }
            choice.as_ref().map_or(Ok(()), |choice| ranking(&self.devices(), choice).map(drop))?;
            self.0.first.take_turn().ok_or_else(|| {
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
        let mut outcome = destroyed.and(self.announce(Moment::CreateDevice));
        for window in self.windows() {
            // Another thread that has a window's turn makes that swapchain itself.
            let turn = window.take_turn();
            if window.0.is_first || (turn.is_some() && !window.is_closed()) {
                outcome = outcome.and(window.refresh(ACTION).map(drop));
            }
        }
        outcome
    }

    fn windows(&self) -> Vec<WindowSurface> {
        lock(&self.0.facts).windows.clone()
    }

    /// Tries the GPU that lost its device until it makes another, and says whether it did.
    #[inline]
    fn await_reset(&self, gpu: &DeviceInfo, choice: Option<&DeviceChoice>) -> Result<bool> {
        use ErrorKind::{DeviceLost, Driver, NoDevice, NoDriver};
        let deadline = Instant::now() + RESET_PATIENCE;
        while Instant::now() < deadline && !self.0.first.0.is_closing.load(Ordering::Relaxed) {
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
    #[inline]
    fn reconnect(&self, choice: Option<&DeviceChoice>, name: Option<&str>) -> Result<()> {
        let mut display = lock(&self.0.display);
        let display = display.as_mut().ok_or_else(not_running)?;
        let surfaces = self.windows();
        let mut slots = self.disconnect(display, &surfaces, DeviceSlot::Lost);
        let mut windows = Vec::new();
        for surface in &surfaces {
            let state = lock(&surface.0.state);
            windows.push((state.link.clone(), state.options.clone()));
        }
        let choice = choice.unwrap_or(&display.options.choice).clone();
        let Connection { device, devices, presenters } =
            display.connect(DeviceRequest { choice: &choice, name, size: None, windows: &windows })?;
        let mut facts = lock(&self.0.facts);
        facts.profile = device.profile.clone();
        facts.devices = devices;
        drop(facts);
        self.set_device(DeviceSlot::Filled(device));
        for (index, presenter) in presenters.into_iter().enumerate() {
            lock(&surfaces[index].0.state).plan = presenter.plan.clone();
            *slots[index] = Some(presenter);
        }
        Ok(())
    }

    /// Ends the device and every presenter. Other threads stay out of the windows while the result lives.
    fn disconnect<'a>(
        &self,
        display: &mut Display,
        windows: &'a [WindowSurface],
        next: DeviceSlot,
    ) -> Vec<MutexGuard<'a, Option<Presenter>>> {
        let (mut slots, mut presenters) = (Vec::new(), std::mem::take(&mut display.unfinished));
        for window in windows {
            let mut slot = lock(&window.0.presenter);
            window.forget_swapchain();
            presenters.extend(slot.take());
            slots.push(slot);
        }
        self.set_device(next);
        Presenter::retire_device(presenters);
        slots
    }

    fn set_device(&self, slot: DeviceSlot) {
        set_current_device(slot.clone());
        let former = std::mem::replace(&mut lock(&self.0.facts).device, slot);
        drop(former);
    }

    fn shut_down(&self) {
        let _turn = self.0.first.take_last_turn();
        let _ = self.wait_idle();
        for moment in [Moment::DestroySwapchain, Moment::DestroyDevice] {
            report_failure(&|| self.announce(moment));
        }
        let callbacks = std::mem::take(&mut lock(&self.0.callbacks).list);
        let _ = catch_unwind(AssertUnwindSafe(|| drop(callbacks)));

        let _changing = lock(&CHANGING);
        let mut display = lock(&self.0.display);
        let windows = std::mem::take(&mut lock(&self.0.facts).windows);
        if let Some(mut display) = display.take() {
            self.disconnect(&mut display, &windows, DeviceSlot::NotRunning);
        }
        drop(display);
        windows.iter().for_each(WindowSurface::note_closed);
        *lock(&BASE) = None;
        // From here on, a call that gets the turn finds that nothing runs.
        self.0.first.0.is_closing.store(false, Ordering::Relaxed);
    }
}

impl WindowSurface {
    /// Waits until no other thread is in a rebuild or its callbacks, and keeps any from beginning one.
    pub(super) fn take_last_turn(&self) -> Option<Turn<'_>> {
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
}

impl BaseGuard {
    /// The `GraphicsBase` that this guard keeps running.
    pub fn base(&self) -> &GraphicsBase {
        &self.base
    }

    /// The surface of this guard's own window, or its headless images.
    pub fn surface(&self) -> &WindowSurface {
        &self.surface
    }

    /// The guard of another window of the same device.
    #[inline]
    pub(super) fn sibling(&self, surface: WindowSurface, window: Option<LinkedWindow>) -> Self {
        Self { base: self.base.clone(), surface, window, lingering: self.lingering.clone() }
    }
}

impl Drop for BaseGuard {
    fn drop(&mut self) {
        if Rc::strong_count(&self.lingering) > 1 {
            self.base.close_window(&self.surface);
        }
        let is_last = Rc::strong_count(&self.lingering) == 1;
        if is_last {
            self.base.shut_down();
        }
        let mut windows = self.lingering.take();
        windows.extend(self.window.take());
        windows.retain(|(link, _)| Arc::strong_count(link) > 1);
        if !is_last {
            self.lingering.set(windows);
        } else if !windows.is_empty() {
            log::warn!("an open recording still uses the swapchain, so the window is left for the system to destroy");
            std::mem::forget(windows);
        }
    }
}

impl std::fmt::Debug for BaseGuard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the guard of {:?}", self.base)
    }
}
