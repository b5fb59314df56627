//! Asking the compositor to call back, and waiting a bounded time for that.

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use super::WaylandSurface;
use super::client::{Client, Pointer};

/// The opcode of `wl_display.sync`.
#[cfg(feature = "glfw")]
const SYNC: u32 = 0;
/// The opcode of `wl_surface.frame`.
const FRAME: u32 = 3;

/// One `wl_callback` at a time, on an event queue of its own, so that waiting runs none of the window's handlers.
pub(crate) struct WaylandCallback {
    surface: Arc<WaylandSurface>,
    opcode: u32,
    queue: Pointer,
    /// Stands for the object that is asked, and puts its answers on `queue`.
    wrapper: Pointer,
    /// Null unless a callback has been asked for and not yet seen.
    pending: Pointer,
    /// Shared with the listener.
    is_done: Arc<AtomicBool>,
}

// SAFETY: libwayland lets any one thread at a time use a queue and its proxies.
unsafe impl Send for WaylandCallback {}

extern "C" fn note_done(is_done: &AtomicBool, _callback: Pointer, _time: u32) {
    is_done.store(true, Ordering::Relaxed);
}

static LISTENER: extern "C" fn(&AtomicBool, Pointer, u32) = note_done;

impl WaylandCallback {
    /// Comes when the compositor is ready for the frame after the next present, and not while the window is hidden.
    pub fn frame(surface: &Arc<WaylandSurface>) -> Option<Self> {
        Self::new(surface, surface.surface, FRAME)
    }

    /// Comes once the compositor has handled every earlier request.
    #[cfg(feature = "glfw")]
    pub(super) fn sync(surface: &Arc<WaylandSurface>) -> Option<Self> {
        Self::new(surface, surface.display, SYNC)
    }

    fn new(surface: &Arc<WaylandSurface>, object: Pointer, opcode: u32) -> Option<Self> {
        let client = surface.client;
        let callback = Self {
            surface: surface.clone(),
            opcode,
            // SAFETY: the display is alive.
            queue: unsafe { (client.wl_display_create_queue)(surface.display) },
            // SAFETY: the object is alive.
            wrapper: unsafe { (client.wl_proxy_create_wrapper)(object) },
            pending: null_mut(),
            is_done: Arc::default(),
        };
        (!callback.queue.is_null() && !callback.wrapper.is_null()).then(|| {
            // SAFETY: both were just made.
            unsafe { (client.wl_proxy_set_queue)(callback.wrapper, callback.queue) };
            callback
        })
    }

    /// Asks for a callback, unless one is still to come.
    pub fn request(&mut self) {
        if !self.pending.is_null() {
            return;
        }
        let Client { wl_proxy_marshal_constructor: ask, wl_callback_interface, .. } = *self.surface.client;
        // SAFETY: the wrapper is alive, and the opcode's one argument is a new callback.
        self.pending = unsafe { ask(self.wrapper, self.opcode, wl_callback_interface, null_mut::<c_void>()) };
        if !self.pending.is_null() {
            let (listener, data) = (std::ptr::from_ref(&LISTENER), Arc::as_ptr(&self.is_done));
            // SAFETY: the listener has the one event of a `wl_callback`, and the flag outlives the proxy.
            unsafe {
                (self.surface.client.wl_proxy_add_listener)(self.pending, listener.cast(), data.cast::<c_void>())
            };
        }
    }

    pub fn is_pending(&self) -> bool {
        !self.pending.is_null()
    }

    /// Waits until no callback is pending, the time runs out or the connection is lost.
    pub fn wait(&mut self, timeout: Duration) {
        let deadline = Instant::now() + timeout;
        while !self.pending.is_null() {
            let left = deadline.saturating_duration_since(Instant::now());
            let is_connected = self.receive(left);
            if self.is_done.swap(false, Ordering::Relaxed) {
                self.forget_pending();
            } else if !is_connected {
                return drop(self.surface.check_connection());
            } else if left.is_zero() {
                return;
            }
        }
    }

    /// Reads what arrives in time, and runs this queue's listener. False if the connection has failed.
    fn receive(&self, timeout: Duration) -> bool {
        let (client, display) = (self.surface.client, self.surface.display);
        // SAFETY: the display and the queue are alive.
        if unsafe { (client.wl_display_prepare_read_queue)(display, self.queue) } == 0 {
            // SAFETY: this thread has just prepared to read. The dispatch below reports a failure.
            unsafe { self.surface.finish_read(timeout) };
        }
        // SAFETY: the display and the queue are alive, and only this thread dispatches the queue.
        unsafe { (client.wl_display_dispatch_queue_pending)(display, self.queue) >= 0 }
    }

    fn forget_pending(&mut self) {
        if !self.pending.is_null() {
            // SAFETY: the proxy is this object's own, and is forgotten with this.
            unsafe { (self.surface.client.wl_proxy_destroy)(std::mem::replace(&mut self.pending, null_mut())) };
        }
    }
}

impl Drop for WaylandCallback {
    fn drop(&mut self) {
        self.forget_pending();
        if !self.wrapper.is_null() {
            // SAFETY: the wrapper is this object's own.
            unsafe { (self.surface.client.wl_proxy_wrapper_destroy)(self.wrapper) };
        }
        if !self.queue.is_null() {
            // SAFETY: the queue is this object's own, and has no proxy left.
            unsafe { (self.surface.client.wl_event_queue_destroy)(self.queue) };
        }
    }
}
