//! Starting, replacing the device, and shutting down.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};

use ash::khr;

use super::singleton::{BASE, Display, Facts, Moment};
use super::{GraphicsBase, GraphicsBaseBuilder};
use crate::device::arguments::within_limit;
use crate::device::{
    Device, DeviceChoice, DeviceInfo, DeviceOptions, DeviceSlot, Families, Instance, judge, lock, not_running, pick,
    set_current_device,
};
use crate::error::{Result, attempt, ensure, fault};
use crate::present::{Presenter, Surface, SwapchainOptions, WindowLink};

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

/// Every device with its verdict, and the families of those that can do the job.
fn survey(
    instance: &Arc<Instance>,
    options: &DeviceOptions,
    surface: Option<&Surface>,
) -> Result<(Vec<DeviceInfo>, Vec<Families>)> {
    let (mut devices, mut families) = (DeviceInfo::list(instance)?, Vec::new());
    for device in &mut devices {
        let presents = |family| surface.map_or(Ok(true), |surface| surface.is_supported(device, family));
        let presents = (0..device.families.len() as u32).map(presents).collect::<Result<Vec<_>>>()?;
        let verdict = judge(device, options, &presents);
        families.push(verdict.clone().unwrap_or_default());
        device.rejection = verdict.err();
    }
    Ok((devices, families))
}

impl Display {
    /// Chooses and creates a device, and plans its swapchain.
    fn connect(
        &mut self,
        choice: DeviceChoice,
        swapchain: &SwapchainOptions,
    ) -> Result<(Arc<Device>, Vec<DeviceInfo>, &Presenter)> {
        let surface = self.window.as_ref().map(|window| Surface::new(&self.instance, window)).transpose()?;
        let (devices, families) = survey(&self.instance, &self.options, surface.as_deref())?;
        for (device, reason) in devices.iter().filter_map(|device| Some((device, device.rejection()?))) {
            log::info!("not using device {}, {}: {reason}", device.index, device.name);
        }
        let chosen = pick(&devices, &choice)?;
        let families = families[chosen.index];
        log::info!("using device {}, {}", chosen.index, chosen.name);
        log::debug!("its queues are of {families:?}");
        let device = Device::new(&self.instance, chosen, families, &self.options, surface.is_none())?;
        let presenter = Presenter::new(&device, self.window.clone().zip(surface), swapchain)?;
        self.options.choice = choice;
        Ok((device, devices, self.presenter.insert(presenter)))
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
        let (device, devices, presenter) = display.connect(display.options.choice.clone(), &self.swapchain)?;
        let (plan, limits) = (presenter.plan.clone(), device.limits());
        within_limit(
            "the width",
            asked[0],
            limits.max_image_dimension2_d.min(limits.max_framebuffer_width),
            "maxImageDimension2D",
        )?;
        within_limit(
            "the height",
            asked[1],
            limits.max_image_dimension2_d.min(limits.max_framebuffer_height),
            "maxImageDimension2D",
        )?;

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
        guard.base.recreate_swapchain()?;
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
            lock(&self.0.display).as_ref().ok_or_else(not_running)?;
            // A wrong choice must not cost the working device.
            choice.as_ref().map_or(Ok(()), |choice| pick(&self.devices(), choice).map(drop))?;
            self.take_turn().ok_or_else(|| {
                fault!(InUse, "a callback is running, or another thread is acquiring";
                "call it from the render loop")
            })
        })?;
        // The destroy callbacks are where raw objects go. On a lost device the wait fails, and nothing runs anyway.
        let _ = self.wait_idle();
        let farewells = self.announce(Moment::DestroySwapchain).and(self.announce(Moment::DestroyDevice));
        attempt(ACTION, || {
            let mut display = lock(&self.0.display);
            let display = display.as_mut().ok_or_else(not_running)?;
            let options = self.forget_swapchain();
            display.presenter = None;
            self.set_device(DeviceSlot::Lost);
            let (device, devices, presenter) =
                display.connect(choice.unwrap_or_else(|| display.options.choice.clone()), &options)?;
            let mut facts = lock(&self.0.facts);
            (facts.profile, facts.devices, facts.plan) = (device.profile.clone(), devices, presenter.plan.clone());
            drop(facts);
            self.set_device(DeviceSlot::Filled(device));
            Ok(())
        })?;
        farewells.and(self.announce(Moment::CreateDevice)).and(self.refresh(ACTION).map(drop))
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

    fn shut_down(&self) {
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
