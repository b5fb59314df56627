//! What the thread of the library's own window needs: waiting for its events, and handling them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::gate::{GateGuard, Side};
use super::{WaylandCallback, WaylandSurface};
use crate::error::Result;

impl WaylandSurface {
    /// Keeps other threads from presenting.
    pub fn hold_presents(&self, timeout: Duration) -> Option<GateGuard<'_>> {
        self.gate.enter(Side::Events, timeout)
    }

    /// Waits until the compositor has handled every request so far, and leaves its events unhandled.
    pub fn round_trip(self: &Arc<Self>, timeout: Duration) {
        if let Some(mut callback) = WaylandCallback::sync(self) {
            callback.request();
            callback.wait(timeout);
        }
    }

    /// Reads until the window has an event to handle, the time runs out or the connection fails.
    pub fn wait_for_events(&self, timeout: Duration) {
        let started = Instant::now();
        // SAFETY: the display is alive.
        while unsafe { (self.client.wl_display_prepare_read)(self.display) } == 0 {
            let left = timeout.saturating_sub(started.elapsed());
            // SAFETY: this thread has just prepared to read.
            if !unsafe { self.finish_read(left) } || left.is_zero() {
                break;
            }
        }
    }

    /// Runs the handlers of the window's events that have arrived. Call it on the window's thread.
    pub fn handle_events(&self) -> Result<()> {
        self.wait_for_events(Duration::ZERO);
        // SAFETY: the display is alive, and the queue's handlers are GLFW's, on its thread.
        let has_failed = unsafe { (self.client.wl_display_dispatch_pending)(self.display) } < 0;
        if has_failed { self.check_connection() } else { self.usable() }
    }
}
