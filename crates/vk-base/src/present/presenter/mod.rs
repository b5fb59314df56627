//! The one owner of a window's swapchain: it rebuilds it, and lends out its images.

mod fenced;
mod frame;

use std::sync::Arc;
use std::time::{Duration, Instant};

use ash::vk;

use super::acquire_fence::AcquireFences;
use super::chain::{SwapchainChain, Target};
use super::finish::Finisher;
use super::freshness::Freshness;
use super::plan::{Offer, capabilities, choose_extent, plan};
use super::retirement::Retirement;
use super::wayland::{WaylandCallback, WaylandSurface};
use super::{Plan, Surface, Swapchain, SwapchainImage, SwapchainOptions, Verdict, WindowLink};
use crate::device::Device;
use crate::error::{Error, ErrorKind, Result, ensure};
use crate::sync::{Presentable, Semaphore};

pub(crate) use frame::Acquired;

/// How many rebuilds in a row may fail, about a second's worth, before that counts as an error.
const MAX_FAILURES: u32 = 60;

/// How often a device may fail to make its first swapchain, and the pause after that, while another could be used.
const FIRST_TRIES: u32 = 3;
const FIRST_TRY_PAUSE: Duration = Duration::from_millis(16);

/// SwiftShader on X11 leaks the shared memory of each swapchain that is passed as `oldSwapchain`, and ends the
/// program once the system has no segments left. After this many, its swapchains are destroyed first, which waits.
const MAX_LEAKY_HANDOVERS: u32 = 32;

pub(crate) struct Presenter {
    device: Arc<Device>,
    /// Tells when a Wayland compositor is ready for another frame.
    frame_callback: Option<WaylandCallback>,
    pub window: Option<Arc<WindowLink>>,
    /// Stands for this window on this device, to the values that follow its swapchains.
    token: Arc<()>,
    /// The queue that presents.
    queue: usize,
    /// Whether another window is open. A wait for this one that has run out is then not repeated.
    pub has_siblings: bool,
    /// The last acquire found no image in time.
    is_stalled: bool,
    /// When the next frame is due, while a Wayland compositor asks for none and another window is open.
    hidden_until: Option<Instant>,
    /// `None` when headless, and after the surface was lost.
    surface: Option<Arc<Surface>>,
    surface_is_lost: bool,
    /// The latest plan, which has no swapchain while its extent is zero.
    pub plan: Arc<Plan>,
    chain: Option<SwapchainChain>,
    last_format: Option<((vk::SurfaceFormatKHR, vk::SurfaceTransformFlagsKHR), u64)>,
    freshness: Freshness,
    retirement: Retirement,
    acquire_fences: AcquireFences,
    /// Stands in where the program acquires with a fence alone.
    own_semaphore: Option<Semaphore>,
    failures: u32,
    leaky_handovers: u32,
    warned_mode: Option<vk::PresentModeKHR>,
    held: Option<SwapchainImage>,
    /// The next image of the headless ring.
    next_in_ring: u32,
}

impl Presenter {
    /// Plans a swapchain, without making it yet.
    pub fn new(device: &Arc<Device>, surface: Option<Arc<Surface>>, options: &SwapchainOptions) -> Result<Self> {
        let window = surface.as_ref().map(|surface| surface.window.clone());
        let queue = surface.as_ref().map_or(Ok(device.presentation_queue()), |surface| surface.choose_queue(device))?;
        Ok(Self {
            plan: Arc::new(plan(&Offer::of(device, surface.as_deref())?, options)?),
            device: device.clone(),
            frame_callback: window.as_ref().and_then(|window| WaylandCallback::frame(window.wayland.as_ref()?)),
            window,
            token: Arc::default(),
            queue,
            has_siblings: false,
            is_stalled: false,
            hidden_until: None,
            surface,
            surface_is_lost: false,
            chain: None,
            last_format: None,
            freshness: Freshness::default(),
            retirement: Retirement::new(device, queue),
            acquire_fences: AcquireFences::new(device),
            own_semaphore: None,
            failures: 0,
            leaky_handovers: 0,
            warned_mode: None,
            held: None,
            next_in_ring: 0,
        })
    }

    pub fn swapchain(&self) -> Option<&Swapchain> {
        self.chain.as_ref().map(|chain| &chain.swapchain)
    }

    pub fn holds_image(&self) -> bool {
        self.held.is_some()
    }

    fn wayland(&self) -> Option<&Arc<WaylandSurface>> {
        self.window.as_ref()?.wayland.as_ref()
    }

    /// Whether an image of the present size must never be shown in a window of another.
    fn must_match_window(&self) -> bool {
        self.plan.has_undefined_extent && self.window.is_some()
    }

    pub fn request_rebuild(&mut self) {
        self.freshness.must_rebuild = true;
    }

    /// Notes a lost surface, which is no error to the program.
    fn absorb_loss<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error) if error.code() == Some(vk::Result::ERROR_SURFACE_LOST_KHR) => {
                (self.surface_is_lost, self.freshness.must_rebuild) = (true, true);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    /// What to do about the swapchain, given the window's size.
    pub fn verdict(&mut self, size: [u32; 2]) -> Result<Verdict> {
        self.device.usable()?;
        self.wayland().map_or(Ok(()), |wayland| wayland.usable())?;
        self.retirement.sweep()?;
        self.freshness.must_rebuild |= self.chain.is_none();
        if !self.freshness.is_in_doubt(size) {
            return Ok(Verdict::Keep);
        }
        self.wayland().map_or(Ok(()), |wayland| wayland.check_connection())?;
        let found = if self.surface_is_lost {
            None
        } else {
            self.absorb_loss(capabilities(&self.device, self.surface.as_deref()))?
        };
        let Some(found) = found else { return Ok(Verdict::Rebuild) };
        let extent = choose_extent(&found, size);
        if extent.contains(&0) {
            return Ok(Verdict::NoSize);
        }
        let differs = extent != self.plan.extent || found.current_transform != self.plan.surface_transform;
        let can_put_off = !(differs && self.must_match_window());
        Ok(self.freshness.judge(size, differs, can_put_off && self.retirement.is_full()))
    }

    /// Makes the first swapchain, if the window has an area, or fails soon.
    pub fn prove(&mut self, options: &SwapchainOptions) -> Result<()> {
        for _ in 1..FIRST_TRIES {
            let Err(error) = self.try_rebuild(options) else { return Ok(()) };
            self.surface_is_lost |= error.code() == Some(vk::Result::ERROR_SURFACE_LOST_KHR);
            std::thread::sleep(FIRST_TRY_PAUSE);
        }
        self.try_rebuild(options)
    }

    /// Replaces the swapchain. If that fails in a way that may pass, there is none until a later try.
    pub fn rebuild(&mut self, options: &SwapchainOptions) -> Result<()> {
        self.freshness.must_rebuild = true;
        let outcome = self.try_rebuild(options).or_else(|error| match error.kind() {
            // Retired swapchains hold memory until a newer one has presented, which may never be made while they do.
            ErrorKind::OutOfMemory => self.clear().and_then(|()| self.try_rebuild(options)),
            _ => Err(error),
        });
        let may_pass = |error: &Error| error.kind() == ErrorKind::Driver;
        match outcome {
            Err(error) if may_pass(&error) && self.failures < MAX_FAILURES => {
                self.failures += 1;
                self.surface_is_lost |= error.code() == Some(vk::Result::ERROR_SURFACE_LOST_KHR);
                log::log!(
                    if self.failures == 1 { log::Level::Warn } else { log::Level::Debug },
                    "no swapchain for now: {}",
                    error.problem()
                );
                // Some drivers keep the window until the retired swapchains are gone.
                self.clear()
            }
            other => other.inspect(|()| self.failures = 0),
        }
    }

    fn try_rebuild(&mut self, options: &SwapchainOptions) -> Result<()> {
        if self.surface_is_lost {
            self.replace_surface()?;
        }
        self.discard_held()?;
        self.retirement.make_room()?;
        if self.surface.is_some() && self.device.profile.info.v12.driver_id == vk::DriverId::GOOGLE_SWIFTSHADER {
            if self.leaky_handovers == MAX_LEAKY_HANDOVERS {
                self.clear()?;
            }
            self.leaky_handovers += u32::from(self.chain.is_some());
        }
        let plan = Arc::new(plan(&Offer::of(&self.device, self.surface.as_deref())?, options)?);
        if plan.extent.contains(&0) {
            self.plan = plan;
            return self.clear();
        }
        if plan.mode != options.present_mode
            && self.warned_mode.replace(options.present_mode) != Some(options.present_mode)
        {
            log::warn!("the surface has no present mode {:?}; using {:?}", options.present_mode, plan.mode);
        }

        let old = self.swapchain().map(Swapchain::raw).unwrap_or_default();
        let format_id = self.last_format.filter(|(look, _)| *look == plan.look()).map(|(_, id)| id);
        let family = self.device.queues[self.queue].family;
        let target = Target { device: &self.device, surface: self.surface.as_ref(), family, token: &self.token };
        let made = SwapchainChain::new(target, (&plan, options), old, format_id);
        // Vulkan retires the old swapchain even if it fails to make the new one.
        self.retire_chain();
        let chain = made?;
        log::debug!("made {:?}, presenting with {:?}", chain.swapchain, plan.mode);
        self.last_format = Some((plan.look(), chain.swapchain.0.format_id));
        (self.chain, self.plan, self.next_in_ring) = (Some(chain), plan, 0);
        self.freshness.rebuilt(options.size);
        Ok(())
    }

    fn replace_surface(&mut self) -> Result<()> {
        self.clear()?;
        self.surface = None;
        if let Some(window) = &self.window {
            let (surface, profile) = (Surface::new(&self.device.instance, window)?, &self.device.profile);
            ensure!(surface.is_supported(&profile.info, self.device.queues[self.queue].family)?, NoDevice,
                "the window's new surface cannot be presented to from the old queue";
                "call `GraphicsBase::recreate_device`");
            self.surface = Some(surface);
        }
        self.surface_is_lost = false;
        Ok(())
    }

    fn finisher<'a>(&'a self, image: &'a SwapchainImage) -> Option<Finisher<'a>> {
        Some(Finisher {
            device: &self.device,
            queue: self.queue,
            image,
            presentable: self.chain.as_ref()?.images.get(image.index as usize)?,
        })
    }

    fn discard_held(&mut self) -> Result<()> {
        self.acquire_fences.settle()?;
        self.held.as_ref().and_then(|image| self.finisher(image)).map_or(Ok(()), |finisher| finisher.discard(&[]))?;
        self.held = None;
        Ok(())
    }

    /// Retires the swapchain and destroys every retired one, so that the window is free.
    pub fn clear(&mut self) -> Result<()> {
        self.discard_held()?;
        self.retire_chain();
        self.retirement.drain()
    }

    /// Retires the device of these presenters, which must be all that it has. Only then can every swapchain go.
    pub fn retire_device(mut presenters: Vec<Self>) {
        for presenter in &mut presenters {
            // On a lost device this fails, and nothing is pending anyway.
            let _ = presenter.discard_held();
            presenter.retire_chain();
        }
        if let Some(presenter) = presenters.first() {
            presenter.device.retire();
        }
    }

    /// No image may be held.
    fn retire_chain(&mut self) {
        let Some(chain) = self.chain.take() else { return };
        let retire = |image: &Arc<Presentable>| {
            let mut ledger = self.device.ledger_for(&[image.key()]);
            image.retire(&mut ledger);
            image.state(&mut ledger).last_use
        };
        let last_uses = chain.images.iter().map(retire).collect();
        if let Some(raw) = chain.raw {
            self.retirement.retire(raw, last_uses);
        }
    }
}

impl Drop for Presenter {
    /// It has been cleared, its device has been retired, or it has never acquired.
    fn drop(&mut self) {
        self.retire_chain();
        self.retirement.close();
    }
}
