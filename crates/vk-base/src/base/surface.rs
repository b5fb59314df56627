//! `WindowSurface`: one window's swapchain, and what can be told of it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock, Weak};

use ash::vk;

use super::GraphicsBase;
use super::singleton::Shared;
use crate::device::{Device, lock, not_running};
use crate::error::{ErrorKind, Result, ensure};
use crate::present::{Plan, Presenter, Screenshot, Swapchain, SwapchainImage, SwapchainOptions, WindowLink};

/// The surface of one window, or one ring of headless images, with its swapchain.
///
/// It has the calls of [`GraphicsBase`] that concern a swapchain, which there mean the first window. A clone can go to
/// any thread. Once its window has been dropped its calls fail with [`ErrorKind::NotRunning`](crate::ErrorKind), and its
/// getters keep their last values.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let first = Window::open("scene", [1280, 720])?;
/// let second = Window::builder("map", [400, 400]).open_beside(&first)?;
/// second.surface().set_present_mode(vk::PresentModeKHR::MAILBOX)?;
/// let mut frames = FramesInFlight::for_surface(second.surface(), 2, |_| Ok(()))?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct WindowSurface(pub(super) Arc<Inner>);

pub(super) struct Inner {
    pub base: Weak<Shared>,
    /// Only the first window has callbacks.
    pub is_first: bool,
    /// Locked while the swapchain is used, as Vulkan requires. No getter, submit or wait needs it. `None` once the
    /// window is closed, and after `recreate_device` failed.
    pub presenter: Mutex<Option<Presenter>>,
    /// Only ever locked briefly.
    pub state: Mutex<SurfaceState>,
    /// Set while one thread acquires or rebuilds, callbacks included. Others leave a request instead of waiting.
    is_busy: AtomicBool,
    /// Set while closing waits for that, and until it is over.
    pub is_closing: AtomicBool,
    pub presented: AtomicU64,
}

pub(super) struct SurfaceState {
    /// `None` when headless, and once the window is closed.
    pub link: Option<Arc<WindowLink>>,
    pub plan: Arc<Plan>,
    pub swapchain: Option<Swapchain>,
    pub image: Option<SwapchainImage>,
    pub options: SwapchainOptions,
    pub wants_rebuild: bool,
    /// Where the next present puts its picture, while anyone still wants it.
    pub screenshot: Weak<OnceLock<Screenshot>>,
    pub is_closed: bool,
    pub is_iconified: bool,
    /// Whether another window is open, which a wait for this one might hold up.
    pub has_siblings: bool,
    /// The presents to the other windows, when this one last had no image.
    pub others_presents: u64,
}

/// The right to acquire and rebuild, which a panic gives back too.
pub(super) struct Turn<'a>(&'a AtomicBool);

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.0.store(false, Ordering::Release);
    }
}

impl WindowSurface {
    pub(super) fn new(base: Weak<Shared>, is_first: bool, presenter: Presenter, options: SwapchainOptions) -> Self {
        let state = SurfaceState {
            link: presenter.window.clone(),
            plan: presenter.plan.clone(),
            swapchain: None,
            image: None,
            options,
            wants_rebuild: false,
            screenshot: Weak::new(),
            is_closed: false,
            is_iconified: false,
            has_siblings: false,
            others_presents: 0,
        };
        Self(Arc::new(Inner {
            base,
            is_first,
            presenter: Mutex::new(Some(presenter)),
            state: Mutex::new(state),
            is_busy: false.into(),
            is_closing: false.into(),
            presented: 0.into(),
        }))
    }

    pub(super) fn take_turn(&self) -> Option<Turn<'_>> {
        if self.0.is_closing.load(Ordering::Relaxed) { None } else { self.take_turn_while_closing() }
    }

    pub(super) fn take_turn_while_closing(&self) -> Option<Turn<'_>> {
        (!self.0.is_busy.swap(true, Ordering::Acquire)).then(|| Turn(&self.0.is_busy))
    }

    pub(super) fn base(&self) -> Option<GraphicsBase> {
        self.0.base.upgrade().map(GraphicsBase)
    }

    /// The device, while the window is open.
    pub(super) fn device(&self) -> Result<Arc<Device>> {
        let device = self.base().ok_or_else(not_running)?.device();
        let has_shut_down = device.as_ref().is_err_and(|error| error.kind() == ErrorKind::NotRunning);
        ensure!(has_shut_down || !self.is_closed(), NotRunning, "its window has been closed";
            "draw to one that is open, through its `surface`; the calls of `GraphicsBase` mean the first window");
        device
    }

    pub(super) fn with_presenter<T>(&self, act: impl FnOnce(&mut Presenter) -> Result<T>) -> Result<T> {
        match lock(&self.0.presenter).as_mut() {
            Some(presenter) => act(presenter),
            None => Err(self.why_no_presenter()),
        }
    }

    #[cold]
    fn why_no_presenter(&self) -> crate::Error {
        self.device().err().unwrap_or_else(|| vk::Result::ERROR_DEVICE_LOST.into())
    }

    pub(super) fn forget_swapchain(&self) {
        let mut state = lock(&self.0.state);
        (state.swapchain, state.image) = (None, None);
    }

    #[cfg(feature = "glfw")]
    pub(crate) fn set_iconified(&self, is_iconified: bool) {
        lock(&self.0.state).is_iconified = is_iconified;
    }

    fn plan(&self) -> Arc<Plan> {
        lock(&self.0.state).plan.clone()
    }

    /// Whether its window or guard has been dropped. A frame that another thread was in the middle of then fails.
    pub fn is_closed(&self) -> bool {
        lock(&self.0.state).is_closed
    }

    pub(super) fn note_closed(&self) {
        let mut state = lock(&self.0.state);
        (state.is_closed, state.link) = (true, None);
    }

    /// The current swapchain. There is none before the window first has an area, or after a failed rebuild.
    pub fn swapchain(&self) -> Option<Swapchain> {
        lock(&self.0.state).swapchain.clone()
    }

    /// The number of swapchain images, or of those asked for while there is no swapchain. A rebuild may change it.
    pub fn swapchain_image_count(&self) -> u32 {
        self.swapchain().map_or_else(|| self.plan().image_count, |swapchain| swapchain.images().len() as u32)
    }

    /// The format and colour space of the swapchain, or of the one to come. A rebuild may change them.
    pub fn surface_format(&self) -> vk::SurfaceFormatKHR {
        self.plan().format
    }

    /// The formats that the surface offers with the required image usage.
    pub fn surface_formats(&self) -> Vec<vk::SurfaceFormatKHR> {
        self.plan().offered_formats.clone()
    }

    /// The present modes that the surface offers.
    pub fn present_modes(&self) -> Vec<vk::PresentModeKHR> {
        self.plan().offered_modes.clone()
    }

    /// The acquired image, from `swap_image` until `present_image`.
    pub fn current_image(&self) -> Option<SwapchainImage> {
        lock(&self.0.state).image.clone()
    }

    /// The index of the acquired image, from `swap_image` until `present_image`.
    pub fn current_image_index(&self) -> Option<u32> {
        self.current_image().map(|image| image.index())
    }

    /// How many frames have been presented to this window.
    pub fn presented_frames(&self) -> u64 {
        self.0.presented.load(Ordering::Relaxed)
    }
}

impl std::fmt::Debug for WindowSurface {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the surface of a window of {:?}", lock(&self.0.state).options.size)
    }
}
