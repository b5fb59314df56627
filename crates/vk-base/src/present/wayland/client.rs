//! The few functions of `libwayland-client` that are needed, from the copy that the window library has loaded.

use std::ffi::{c_int, c_short, c_ulong, c_void};
use std::mem::transmute;
use std::sync::OnceLock;

use libloading::Library;

/// A `wl_display`, a `wl_proxy` or a `wl_event_queue`.
pub(super) type Pointer = *mut c_void;

pub(super) const POLLIN: c_short = 0x1;
pub(super) const POLLHUP: c_short = 0x10;

#[repr(C)]
struct PollFd {
    fd: c_int,
    events: c_short,
    revents: c_short,
}

type Poll = unsafe extern "C" fn(*mut PollFd, c_ulong, c_int) -> c_int;

macro_rules! client {
    ($($name:ident: $type:ty,)*) => {
        #[cfg_attr(not(feature = "glfw"), allow(dead_code, reason = "some serve only the library's own window"))]
        pub(super) struct Client {
            $(pub $name: $type,)*
            pub wl_callback_interface: &'static u8,
            poll: Poll,
        }

        fn load() -> Result<Client, libloading::Error> {
            // SAFETY: the window library has loaded it already, so no code runs.
            let library = Box::leak(Box::new(unsafe { Library::new("libwayland-client.so.0") }?));
            // SAFETY: any symbol has an address.
            let address = |name: &str| unsafe { library.get::<Pointer>(name.as_bytes()) }.map(|symbol| *symbol);
            // SAFETY: these are the types in its headers and in libc's, and it is never unloaded.
            unsafe {
                Ok(Client {
                    $($name: transmute::<Pointer, $type>(address(stringify!($name))?),)*
                    wl_callback_interface: &*address("wl_callback_interface")?.cast(),
                    poll: transmute::<Pointer, Poll>(address("poll")?),
                })
            }
        }
    };
}

client! {
    wl_display_cancel_read: unsafe extern "C" fn(Pointer),
    wl_display_create_queue: unsafe extern "C" fn(Pointer) -> Pointer,
    wl_display_dispatch_pending: unsafe extern "C" fn(Pointer) -> c_int,
    wl_display_dispatch_queue_pending: unsafe extern "C" fn(Pointer, Pointer) -> c_int,
    wl_display_flush: unsafe extern "C" fn(Pointer) -> c_int,
    wl_display_get_error: unsafe extern "C" fn(Pointer) -> c_int,
    wl_display_get_fd: unsafe extern "C" fn(Pointer) -> c_int,
    wl_display_prepare_read: unsafe extern "C" fn(Pointer) -> c_int,
    wl_display_prepare_read_queue: unsafe extern "C" fn(Pointer, Pointer) -> c_int,
    wl_display_read_events: unsafe extern "C" fn(Pointer) -> c_int,
    wl_event_queue_destroy: unsafe extern "C" fn(Pointer),
    wl_proxy_add_listener: unsafe extern "C" fn(Pointer, *const c_void, *const c_void) -> c_int,
    wl_proxy_create_wrapper: unsafe extern "C" fn(Pointer) -> Pointer,
    wl_proxy_destroy: unsafe extern "C" fn(Pointer),
    wl_proxy_marshal_constructor: unsafe extern "C" fn(Pointer, u32, *const u8, ...) -> Pointer,
    wl_proxy_set_queue: unsafe extern "C" fn(Pointer, Pointer),
    wl_proxy_wrapper_destroy: unsafe extern "C" fn(Pointer),
}

impl Client {
    pub fn get() -> Option<&'static Self> {
        static CLIENT: OnceLock<Option<Client>> = OnceLock::new();
        CLIENT
            .get_or_init(|| load().inspect_err(|cause| log::warn!("libwayland-client did not load: {cause}")).ok())
            .as_ref()
    }

    /// What has happened to a socket, after waiting so long for something to read.
    pub fn poll_socket(&self, fd: c_int, milliseconds: c_int) -> c_short {
        let mut socket = PollFd { fd, events: POLLIN, revents: 0 };
        // SAFETY: the array has one element, and any descriptor may be polled.
        unsafe { (self.poll)(&mut socket, 1, milliseconds) };
        socket.revents
    }
}
