//! What presenting needs from Wayland itself: pacing that cannot block, and word of a lost connection.

mod callback;
mod client;
#[cfg(feature = "glfw")]
mod events;
mod gate;

use std::ffi::{c_int, c_short};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crate::error::{Result, ensure};
pub(crate) use callback::WaylandCallback;
use client::{Client, POLLHUP, Pointer};
use gate::{Gate, GateGuard, Side};

/// A window's `wl_surface` and its connection.
pub(crate) struct WaylandSurface {
    client: &'static Client,
    display: Pointer,
    surface: Pointer,
    is_lost: AtomicBool,
    gate: Gate,
}

// SAFETY: libwayland locks the display in each call, and callbacks come on queues of their own.
unsafe impl Send for WaylandSurface {}
// SAFETY: as for `Send`.
unsafe impl Sync for WaylandSurface {}

impl WaylandSurface {
    /// # Safety
    /// These are a `wl_display` and one of its `wl_surface`s, and both outlive every use of the result. Only the
    /// display need outlive its drop.
    #[cfg_attr(not(any(feature = "glfw", feature = "raw-window-handle")), allow(dead_code, reason = "no window"))]
    pub unsafe fn new(display: Pointer, surface: Pointer) -> Option<Arc<Self>> {
        Some(Arc::new(Self {
            client: Client::get()?,
            display,
            surface,
            is_lost: AtomicBool::new(false),
            gate: Gate::default(),
        }))
    }

    /// Fails if the connection is known to be lost. It makes no call.
    pub fn usable(&self) -> Result<()> {
        ensure!(!self.is_lost.load(Ordering::Relaxed), WindowSystem, "the connection to the Wayland compositor was lost";
            "start the program again; if the compositor still runs, `WAYLAND_DEBUG=1` shows what it objected to");
        Ok(())
    }

    /// Looks at the connection, and fails if it is lost.
    pub fn check_connection(&self) -> Result<()> {
        // SAFETY: the display is alive.
        let has_error = unsafe { (self.client.wl_display_get_error)(self.display) } != 0;
        // A failed write leaves no error behind.
        self.is_lost.fetch_or(has_error || self.poll(Duration::ZERO) & POLLHUP != 0, Ordering::Relaxed);
        self.usable()
    }

    /// Keeps the window's thread from handling events.
    pub fn hold_events(&self, timeout: Duration) -> Option<GateGuard<'_>> {
        self.gate.enter(Side::Present, timeout)
    }

    /// Reads what arrives in time into the queues that it is for. False if the connection has failed.
    ///
    /// # Safety
    /// This thread has prepared to read.
    unsafe fn finish_read(&self, timeout: Duration) -> bool {
        self.flush();
        if self.poll(timeout) == 0 {
            // SAFETY: the caller's promise.
            unsafe { (self.client.wl_display_cancel_read)(self.display) };
            return true;
        }
        // SAFETY: the caller's promise.
        unsafe { (self.client.wl_display_read_events)(self.display) == 0 }
    }

    fn flush(&self) {
        // SAFETY: the display is alive. What does not fit the socket now goes with the next flush.
        unsafe { (self.client.wl_display_flush)(self.display) };
    }

    fn poll(&self, timeout: Duration) -> c_short {
        // SAFETY: the display is alive.
        let socket = unsafe { (self.client.wl_display_get_fd)(self.display) };
        self.client.poll_socket(socket, timeout.as_micros().div_ceil(1000).try_into().unwrap_or(c_int::MAX))
    }
}

impl Drop for WaylandSurface {
    fn drop(&mut self) {
        // The window's end must reach the compositor, whether or not the program polls again.
        self.flush();
    }
}
