//! Opening and closing further windows on the running device.

use std::any::Any;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::connect::{check_size, new_presenter};
use super::lifecycle::{check_area, report_failure};
use super::singleton::Moment;
use super::{BaseGuard, GraphicsBase, GraphicsBaseBuilder, WindowSurface};
use crate::device::{lock, not_running};
use crate::error::{Result, attempt, bail, ensure};
use crate::present::WindowLink;

impl GraphicsBaseBuilder {
    /// Adds another ring of offscreen images to a `GraphicsBase` that runs headless, as a second window would be.
    /// Only the options of the swapchain count. It runs until all of its guards have been dropped, in any order.
    #[inline]
    #[track_caller]
    pub fn start_headless_beside(self, other: &BaseGuard, size: [u32; 2]) -> Result<BaseGuard> {
        attempt("add headless images", || self.start_beside(other, None, size, size))
    }

    /// [`start`](Self::start), on the device that `other` keeps running.
    #[inline]
    pub(crate) fn start_beside(
        mut self,
        other: &BaseGuard,
        window: Option<(WindowLink, Box<dyn Any>)>,
        asked: [u32; 2],
        size: [u32; 2],
    ) -> Result<BaseGuard> {
        let (base, window) = (other.base(), window.map(|(link, native)| (Arc::new(link), native)));
        check_area(asked)?;
        let display = lock(&base.0.display);
        display.as_ref().ok_or_else(not_running)?;
        let (device, link) = (base.device()?, window.as_ref().map(|(link, _)| link));
        device.usable()?;
        ensure!(device.is_headless == link.is_none(), InvalidState,
            "a device draws either to windows or headless, and this one was started the other way";
            "start it with a window to add windows, or draw to an `Image` of your own");
        for name in link.iter().flat_map(|link| &link.extensions) {
            if !device.instance.has_extension(name) {
                bail!(Unsupported, "the window needs {name:?}, which the first one did not enable";
                    "open both on one window system, or pass it to `require_instance_extension` at the start");
            }
        }
        check_size(&device.profile.info, asked)?;
        self.swapchain.size = size;
        let presenter = new_presenter(&device, link, &self.swapchain)?;
        let surface = WindowSurface::new(Arc::downgrade(&base.0), false, presenter, self.swapchain);
        base.edit_windows(&|windows| windows.push(surface.clone()));
        drop(display);

        let guard = other.sibling(surface, window);
        if let Some(_turn) = guard.surface().take_turn() {
            guard.surface().refresh("open a window")?;
        }
        Ok(guard)
    }
}

impl GraphicsBase {
    fn edit_windows(&self, edit: &dyn Fn(&mut Vec<WindowSurface>)) {
        let windows = &mut lock(&self.0.facts).windows;
        edit(windows);
        for window in &*windows {
            lock(&window.0.state).has_siblings = windows.len() > 1;
        }
    }

    /// Ends one window's surface, once its frames are over, and leaves the device running.
    pub(super) fn close_window(&self, surface: &WindowSurface) {
        let _turn = surface.take_last_turn();
        if surface.0.is_first {
            // The destroy callbacks are where raw objects go, and no later one will tell that the GPU is done.
            let _ = self.wait_idle();
            report_failure(&|| self.announce(Moment::DestroySwapchain));
        }
        let mut display = lock(&self.0.display);
        let mut presenter = lock(&surface.0.presenter);
        self.edit_windows(&|windows| windows.retain(|window| !Arc::ptr_eq(&window.0, &surface.0)));
        surface.forget_swapchain();
        surface.note_closed();
        if let Some((display, mut presenter)) = display.as_mut().zip(presenter.take())
            && presenter.clear().is_err()
        {
            display.unfinished.push(presenter);
        }
        surface.0.is_closing.store(false, Ordering::Relaxed);
    }
}
