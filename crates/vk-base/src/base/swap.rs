//! The calls of a window's frame: acquire and present, and the rebuilds between them.

use std::panic::Location;
use std::sync::atomic::Ordering;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use ash::vk;

#[cfg(doc)]
use super::GraphicsBase;
use super::WindowSurface;
use super::singleton::Moment;
use crate::command::Recording;
use crate::device::lock;
use crate::error::{Result, attempt, ensure, fault};
use crate::present::{Acquired, Presenter, Screenshot, SwapchainImage, SwapchainOptions, Verdict, check_capturable};
use crate::sync::{Fence, Semaphore};

/// How often one `swap_image` rebuilds before it gives no image.
const MAX_TRIES: usize = 3;

/// How long `swap_image` sleeps when there can be no image, so that a loop around it does not spin.
const IDLE_PAUSE: Duration = Duration::from_millis(16);

/// How long a present waits for the window's thread to finish with Wayland's events, before it drops the frame.
const EVENTS_PATIENCE: Duration = Duration::from_secs(1);

/// A screenshot that the next present will fill in. Dropping it withdraws the request.
#[derive(Clone, Debug)]
pub struct PendingScreenshot(Arc<OnceLock<Screenshot>>);

impl PendingScreenshot {
    /// The picture, once a frame has been presented.
    pub fn get(&self) -> Option<&Screenshot> {
        self.0.get()
    }
}

impl WindowSurface {
    /// [`GraphicsBase::swap_image`], for this window.
    ///
    /// While another window is open, one that is minimised, hidden or short of images gives `None` without holding
    /// the other up.
    #[track_caller]
    pub fn swap_image(&self, image_is_available: &Semaphore) -> Result<Option<SwapchainImage>> {
        let site = Location::caller();
        self.swap(&|presenter| presenter.acquire(image_is_available, false, site))
    }

    /// [`GraphicsBase::swap_image_with_fence`], for this window.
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
                            lock(&self.0.state).image = Some(image.clone());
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
        self.pause();
        Ok(None)
    }

    /// Keeps a loop that gets no image from spinning, unless it is drawing to another window.
    #[cold]
    fn pause(&self) {
        let (mut others, own) = (0, self.presented_frames());
        if let Some(base) = self.base() {
            lock(&base.0.facts).windows.iter().for_each(|window| others += window.presented_frames());
        }
        let mut state = lock(&self.0.state);
        let others = others.saturating_sub(own);
        let is_drawing = std::mem::replace(&mut state.others_presents, others) != others && state.has_siblings;
        drop(state);
        if !is_drawing {
            std::thread::sleep(IDLE_PAUSE);
        }
    }

    fn announce(&self, moment: Moment) -> Result<()> {
        self.base().filter(|_| self.0.is_first).map_or(Ok(()), |base| base.announce(moment))
    }

    /// Rebuilds the swapchain if it must be, and says whether there is one to acquire from. The caller has the turn.
    #[track_caller]
    pub(super) fn refresh(&self, action: &'static str) -> Result<bool> {
        let (verdict, is_announced) = attempt(action, || {
            self.with_presenter(|presenter| {
                let mut state = lock(&self.0.state);
                if std::mem::take(&mut state.wants_rebuild) {
                    presenter.request_rebuild();
                }
                presenter.has_siblings = state.has_siblings;
                // X11 keeps a minimised window's size, and may make its presents wait.
                let is_hidden = state.has_siblings && state.is_iconified;
                let size = state.options.size;
                // A device that had to prove itself comes with a swapchain that the program has yet to hear of.
                let is_announced = state.swapchain.is_some();
                drop(state);
                let verdict = presenter.verdict(size)?;
                Ok((if is_hidden { Verdict::NoSize } else { verdict }, is_announced))
            })
        })?;
        if verdict == Verdict::NoSize || (verdict == Verdict::Keep && is_announced) {
            return Ok(verdict == Verdict::Keep);
        }

        let farewells = self.announce(Moment::DestroySwapchain);
        let exists = attempt(action, || {
            self.with_presenter(|presenter| {
                let options = lock(&self.0.state).options.clone();
                let outcome = if verdict == Verdict::Rebuild { presenter.rebuild(&options) } else { Ok(()) };
                let mut state = lock(&self.0.state);
                (state.plan, state.swapchain, state.image) =
                    (presenter.plan.clone(), presenter.swapchain().cloned(), None);
                outcome.map(|()| state.swapchain.is_some())
            })
        })?;
        farewells.and(if exists { self.announce(Moment::CreateSwapchain) } else { Ok(()) }).map(|()| exists)
    }

    /// [`GraphicsBase::recreate_swapchain`], for this window.
    #[track_caller]
    pub fn recreate_swapchain(&self) -> Result<()> {
        self.rebuild_with(|_| {})
    }

    /// [`GraphicsBase::set_present_mode`], for this window.
    #[track_caller]
    pub fn set_present_mode(&self, mode: vk::PresentModeKHR) -> Result<()> {
        self.rebuild_with(|options| options.present_mode = mode)
    }

    /// [`GraphicsBase::set_surface_format`], for this window.
    #[inline]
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

    /// [`GraphicsBase::resize`], for this window.
    pub fn resize(&self, size: [u32; 2]) {
        lock(&self.0.state).options.size = size;
    }

    #[track_caller]
    fn rebuild_with(&self, change: impl FnOnce(&mut SwapchainOptions)) -> Result<()> {
        const ACTION: &str = "recreate the swapchain";
        attempt(ACTION, || self.device()?.usable())?;
        let mut state = lock(&self.0.state);
        change(&mut state.options);
        state.wants_rebuild = true;
        drop(state);
        match self.take_turn() {
            // The presenter is not asked, since a present that blocks would keep this thread from it.
            Some(_turn) if self.current_image().is_none() => self.refresh(ACTION).map(drop),
            _ => Ok(()),
        }
    }

    /// [`GraphicsBase::cmd_transfer_image_ownership`], for this window.
    #[inline]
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

    /// [`GraphicsBase::present_image`], for this window.
    #[track_caller]
    pub fn present_image(&self, rendering_is_over: Option<&Semaphore>) -> Result<()> {
        self.present(rendering_is_over.as_slice())
    }

    /// [`GraphicsBase::present`], for this window.
    #[track_caller]
    pub fn present(&self, waits: &[&Semaphore]) -> Result<()> {
        attempt("present an image", || {
            self.with_presenter(|presenter| {
                let wayland = presenter.pace();
                let no_events = wayland.as_ref().map(|wayland| wayland.hold_events(EVENTS_PATIENCE));
                let state = lock(&self.0.state);
                let request = state.screenshot.upgrade();
                let is_stale = presenter.is_stale(state.options.size) || matches!(no_events, Some(None));
                drop(state);
                // A rebuild may have taken the ability away since the request, and must not stop the frames.
                let request = request.filter(|_| check_capturable(&presenter.plan).is_ok());
                let outcome = presenter.present(waits, request.is_some(), is_stale);
                let mut state = lock(&self.0.state);
                state.image.take_if(|_| !presenter.holds_image());
                if let Some((screenshot, request)) = outcome?.zip(request) {
                    request.get_or_init(|| screenshot);
                    state.screenshot = Default::default();
                }
                self.0.presented.fetch_add(u64::from(!is_stale), Ordering::Relaxed);
                Ok(())
            })
        })
    }

    /// [`GraphicsBase::present_image_with_screenshot`], for this window.
    #[inline]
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

    /// [`GraphicsBase::screenshot_next_present`], for this window.
    #[inline]
    #[track_caller]
    pub fn screenshot_next_present(&self) -> Result<PendingScreenshot> {
        attempt("take a screenshot", || {
            self.device()?;
            let mut state = lock(&self.0.state);
            check_capturable(&state.plan)?;
            let slot = state.screenshot.upgrade().unwrap_or_default();
            state.screenshot = Arc::downgrade(&slot);
            Ok(PendingScreenshot(slot))
        })
    }
}
