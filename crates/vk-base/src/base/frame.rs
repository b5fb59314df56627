//! The calls of a frame: acquire, submit and present, and the rebuilds between them.

use std::panic::Location;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ash::vk::{self, PipelineStageFlags as Stage};

use super::GraphicsBase;
use super::singleton::Moment;
use crate::command::{CommandBuffer, Parts, Recording, Submit, submit_parts};
use crate::device::{Device, Families, lock};
use crate::error::{Result, attempt, ensure, fault};
use crate::present::{Acquired, Presenter, Screenshot, SwapchainImage, SwapchainOptions, Verdict, check_capturable};
use crate::sync::{Fence, Semaphore};

/// How often one `swap_image` rebuilds before it gives no image.
const MAX_TRIES: usize = 3;

/// How long `swap_image` sleeps when there can be no image, so that a loop around it does not spin.
const IDLE_PAUSE: Duration = Duration::from_millis(16);

/// How long a present waits for the window's thread to finish with Wayland's events, before it drops the frame.
const EVENTS_PATIENCE: Duration = Duration::from_secs(1);

/// What a submit to a queue is called in errors, and how to find the queue's family.
pub(super) type Target = (&'static str, fn(Families) -> u32);

const GRAPHICS: Target = ("submit to the graphics queue", |families| families.graphics);
const COMPUTE: Target = ("submit to the compute queue", |families| families.compute);
const PRESENTATION: Target = ("submit to the presentation queue", |families| families.presentation);

/// A screenshot that the next present will fill in. Dropping it withdraws the request.
#[derive(Clone, Debug)]
pub struct PendingScreenshot(Arc<OnceLock<Screenshot>>);

impl PendingScreenshot {
    /// The picture, once a frame has been presented.
    pub fn get(&self) -> Option<&Screenshot> {
        self.0.get()
    }
}

impl GraphicsBase {
    /// Acquires the next image, and has `image_is_available` signalled when it can be drawn to.
    ///
    /// The swapchain is rebuilt first if it must be. `None` means that there is no image just now, because the
    /// window has no area or the wait timed out: skip the frame. The call has then waited briefly, and the semaphore
    /// is as it was. If the last image was never presented, it is handed out again.
    #[track_caller]
    pub fn swap_image(&self, image_is_available: &Semaphore) -> Result<Option<SwapchainImage>> {
        let site = Location::caller();
        self.swap(&|presenter| presenter.acquire(image_is_available, false, site))
    }

    /// [`swap_image`](Self::swap_image), which signals a fence, with or without a semaphore. Once the program has
    /// waited on the fence, any command may use the image.
    #[inline]
    #[track_caller]
    pub fn swap_image_with_fence(
        &self,
        image_is_available: Option<&Semaphore>,
        fence: &Fence,
    ) -> Result<Option<SwapchainImage>> {
        let site = Location::caller();
        self.swap(&|presenter| presenter.acquire_with_fence(image_is_available, fence, site))
    }

    #[track_caller]
    fn swap(&self, acquire: &dyn Fn(&mut Presenter) -> Result<Acquired>) -> Result<Option<SwapchainImage>> {
        const ACTION: &str = "acquire a swapchain image";
        if let Some(_turn) = self.take_turn() {
            for _ in 0..MAX_TRIES {
                if !self.refresh(ACTION)? {
                    break;
                }
                let acquire = || {
                    self.with_presenter(|presenter| {
                        let acquired = acquire(presenter)?;
                        if let Acquired::Image(image) = &acquired {
                            lock(&self.0.facts).image = Some(image.clone());
                        }
                        Ok(acquired)
                    })
                };
                match attempt(ACTION, acquire)? {
                    Acquired::Image(image) => return Ok(Some(image)),
                    Acquired::TimedOut => return Ok(None),
                    Acquired::NotReady => break,
                    Acquired::Stale => {}
                }
            }
        }
        std::thread::sleep(IDLE_PAUSE);
        Ok(None)
    }

    /// Rebuilds the swapchain if it must be, and says whether there is one to acquire from. The caller has the turn.
    #[track_caller]
    pub(super) fn refresh(&self, action: &'static str) -> Result<bool> {
        let (verdict, is_announced) = attempt(action, || {
            self.with_presenter(|presenter| {
                let mut facts = lock(&self.0.facts);
                if std::mem::take(&mut facts.wants_rebuild) {
                    presenter.request_rebuild();
                }
                let size = facts.options.size;
                // A device that had to prove itself comes with a swapchain that the program has yet to hear of.
                let is_announced = facts.swapchain.is_some();
                drop(facts);
                Ok((presenter.verdict(size)?, is_announced))
            })
        })?;
        if verdict == Verdict::NoSize || (verdict == Verdict::Keep && is_announced) {
            return Ok(verdict == Verdict::Keep);
        }

        let farewells = self.announce(Moment::DestroySwapchain);
        let exists = attempt(action, || {
            self.with_presenter(|presenter| {
                let options = lock(&self.0.facts).options.clone();
                let outcome = if verdict == Verdict::Rebuild { presenter.rebuild(&options) } else { Ok(()) };
                let mut facts = lock(&self.0.facts);
                (facts.plan, facts.swapchain, facts.image) =
                    (presenter.plan.clone(), presenter.swapchain().cloned(), None);
                outcome.map(|()| facts.swapchain.is_some())
            })
        })?;
        farewells.and(if exists { self.announce(Moment::CreateSwapchain) } else { Ok(()) }).map(|()| exists)
    }

    /// Rebuilds the swapchain without idling the device. While an image is acquired, a callback runs or the window
    /// has no area, that is left to the next `swap_image`.
    #[track_caller]
    pub fn recreate_swapchain(&self) -> Result<()> {
        self.rebuild_with(|_| {})
    }

    /// Changes the present mode, by [`recreate_swapchain`](Self::recreate_swapchain). A mode that the surface lacks
    /// falls back with a warning.
    #[track_caller]
    pub fn set_present_mode(&self, mode: vk::PresentModeKHR) -> Result<()> {
        self.rebuild_with(|options| options.present_mode = mode)
    }

    /// Changes to one of the [`surface_formats`](Self::surface_formats), by
    /// [`recreate_swapchain`](Self::recreate_swapchain).
    #[track_caller]
    pub fn set_surface_format(&self, format: vk::Format, color_space: vk::ColorSpaceKHR) -> Result<()> {
        let (wish, offered) = (vk::SurfaceFormatKHR { format, color_space }, self.surface_formats());
        attempt("set the surface format", || {
            ensure!(offered.contains(&wish), Unsupported, "the surface has no {format:?} in {color_space:?}";
                "choose one of `surface_formats`");
            Ok(())
        })?;
        self.rebuild_with(|options| options.formats = vec![wish])
    }

    /// Gives the new framebuffer size of a window from another library, or resizes the headless images. The next
    /// `swap_image` follows it. A [`Window`](crate::Window) does this by itself.
    pub fn resize(&self, size: [u32; 2]) {
        lock(&self.0.facts).options.size = size;
    }

    #[track_caller]
    fn rebuild_with(&self, change: impl FnOnce(&mut SwapchainOptions)) -> Result<()> {
        const ACTION: &str = "recreate the swapchain";
        attempt(ACTION, || self.device()?.usable())?;
        let mut facts = lock(&self.0.facts);
        change(&mut facts.options);
        facts.wants_rebuild = true;
        drop(facts);
        match self.take_turn() {
            // The presenter is not asked, since a present that blocks would keep this thread from it.
            Some(_turn) if self.current_image().is_none() => self.refresh(ACTION).map(drop),
            _ => Ok(()),
        }
    }

    /// Submits to the graphics queue. The wait holds back only `COLOR_ATTACHMENT_OUTPUT`, which suits a frame that
    /// draws to the swapchain image; for anything else use [`submit_graphics`](Self::submit_graphics).
    #[track_caller]
    pub fn submit_command_buffer_graphics(
        &self,
        commands: &CommandBuffer,
        wait: Option<&Semaphore>,
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        self.submit_simply(GRAPHICS, commands, (wait, Stage::COLOR_ATTACHMENT_OUTPUT), signal, fence)
    }

    /// Submits to the compute queue. The wait holds back every stage.
    #[track_caller]
    pub fn submit_command_buffer_compute(
        &self,
        commands: &CommandBuffer,
        wait: Option<&Semaphore>,
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        self.submit_simply(COMPUTE, commands, (wait, Stage::ALL_COMMANDS), signal, fence)
    }

    /// Submits to the presentation queue. The wait holds back every stage. Commands that use the swapchain image
    /// run after the graphics queue's, with or without a semaphore.
    #[track_caller]
    pub fn submit_command_buffer_presentation(
        &self,
        commands: &CommandBuffer,
        wait: Option<&Semaphore>,
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        self.submit_simply(PRESENTATION, commands, (wait, Stage::ALL_COMMANDS), signal, fence)
    }

    /// The general form of a submit to the graphics queue.
    #[track_caller]
    pub fn submit_graphics(&self, work: &Submit<'_>) -> Result<()> {
        self.submit_to(GRAPHICS, Location::caller(), &work.parts())
    }

    /// The general form of a submit to the compute queue.
    #[track_caller]
    pub fn submit_compute(&self, work: &Submit<'_>) -> Result<()> {
        self.submit_to(COMPUTE, Location::caller(), &work.parts())
    }

    /// The general form of a submit to the presentation queue.
    #[track_caller]
    pub fn submit_presentation(&self, work: &Submit<'_>) -> Result<()> {
        self.submit_to(PRESENTATION, Location::caller(), &work.parts())
    }

    #[inline(always)]
    #[track_caller]
    fn submit_simply(
        &self,
        target: Target,
        commands: &CommandBuffer,
        wait: (Option<&Semaphore>, Stage),
        signal: Option<&Semaphore>,
        fence: Option<&Fence>,
    ) -> Result<()> {
        let site = Location::caller();
        Parts::with_simple(commands, wait, signal, fence, |work| self.submit_to(target, site, work))
    }

    #[inline(always)]
    pub(super) fn submit_to(
        &self,
        (action, family): Target,
        site: &'static Location<'static>,
        work: &Parts<'_>,
    ) -> Result<()> {
        let submit =
            |device: &Arc<Device>| submit_parts(device, device.queue_of(family(device.profile.families))?, work);
        match work.device().filter(|device| self.has_device(device)) {
            Some(device) => submit(device),
            None => self.device().and_then(|device| submit(&device)),
        }
        .map_err(|error| error.during(action, site))
    }

    /// Records the hand-over of the acquired image from the graphics family to the presentation family: the release
    /// in a graphics command buffer, and the acquire in a presentation one.
    ///
    /// It records nothing unless [`Swapchain::transfers_ownership`](crate::Swapchain::transfers_ownership).
    #[track_caller]
    pub fn cmd_transfer_image_ownership(&self, recording: &mut Recording<'_>) {
        match self.current_image() {
            Some(image) => image.record_ownership_transfer(recording),
            None => recording.refuse(
                "transfer the image's ownership",
                fault!(InvalidState, "no swapchain image is acquired"; "call `swap_image` first"),
            ),
        }
    }

    /// Presents the acquired image once `rendering_is_over` is signalled.
    ///
    /// The present always follows every submit that used the image, and the library supplies whatever layout change
    /// or ownership transfer is missing. An outdated swapchain or a lost surface is no error. On Wayland, a frame is
    /// not shown if the window has been resized since its acquire.
    #[track_caller]
    pub fn present_image(&self, rendering_is_over: Option<&Semaphore>) -> Result<()> {
        self.present(rendering_is_over.as_slice())
    }

    /// The general form of [`present_image`](Self::present_image), which waits on any number of semaphores.
    #[track_caller]
    pub fn present(&self, waits: &[&Semaphore]) -> Result<()> {
        attempt("present an image", || {
            self.with_presenter(|presenter| {
                let wayland = presenter.pace();
                let no_events = wayland.as_ref().map(|wayland| wayland.hold_events(EVENTS_PATIENCE));
                let facts = lock(&self.0.facts);
                let request = facts.screenshot.upgrade();
                let is_stale = presenter.is_stale(facts.options.size) || matches!(no_events, Some(None));
                drop(facts);
                // A rebuild may have taken the ability away since the request, and must not stop the frames.
                let request = request.filter(|_| check_capturable(&presenter.plan).is_ok());
                let outcome = presenter.present(waits, request.is_some(), is_stale);
                let mut facts = lock(&self.0.facts);
                facts.image.take_if(|_| !presenter.holds_image());
                if let Some((screenshot, request)) = outcome?.zip(request) {
                    request.get_or_init(|| screenshot);
                    facts.screenshot = Default::default();
                }
                self.0.presented.fetch_add(u64::from(!is_stale), Ordering::Relaxed);
                Ok(())
            })
        })
    }

    /// [`present_image`](Self::present_image), which also waits for the frame and returns its pixels.
    #[track_caller]
    pub fn present_image_with_screenshot(&self, rendering_is_over: Option<&Semaphore>) -> Result<Screenshot> {
        let pending = self.screenshot_next_present()?;
        self.present_image(rendering_is_over)?;
        attempt("take a screenshot", || {
            pending.get().cloned().ok_or_else(
                || fault!(InUse, "another thread changed the swapchain meanwhile"; "try again in the next frame"),
            )
        })
    }

    /// Asks the next present for a screenshot, for loops that call `present_image` out of your sight.
    #[track_caller]
    pub fn screenshot_next_present(&self) -> Result<PendingScreenshot> {
        attempt("take a screenshot", || {
            self.device()?;
            let mut facts = lock(&self.0.facts);
            check_capturable(&facts.plan)?;
            let slot = facts.screenshot.upgrade().unwrap_or_default();
            facts.screenshot = Arc::downgrade(&slot);
            Ok(PendingScreenshot(slot))
        })
    }

    /// Blocks until everything submitted so far has finished. Other threads can go on submitting meanwhile.
    #[track_caller]
    pub fn wait_idle(&self) -> Result<()> {
        attempt("wait for the device", || {
            let device = self.device()?;
            device.usable()?;
            let wait = || device.latest().try_for_each(|point| device.wait_for(point));
            if let Some(last) = device.hand_overs.last() {
                wait()?;
                device.hand_overs.submit_up_to(last, true)?;
            }
            wait()
        })
    }
}
