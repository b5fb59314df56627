//! Telling threads apart, and making all of them pass a memory barrier.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};

/// A number that no other thread has had, and that is not 0. It is cheaper to get than a `ThreadId`.
#[inline]
pub(crate) fn this_thread() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    thread_local!(static NUMBER: u64 = NEXT.fetch_add(1, Ordering::Relaxed));
    NUMBER.with(|number| *number)
}

/// Whether the system has [`fence_all_threads`].
#[inline]
pub(super) fn can_fence_all_threads() -> bool {
    static CAN: OnceLock<bool> = OnceLock::new();
    *CAN.get_or_init(system::register)
}

/// Has each running thread of the process pass a full memory barrier, so that those need none of their own.
pub(super) fn fence_all_threads() {
    system::fence();
}

#[cfg(all(target_os = "linux", target_pointer_width = "64", any(target_arch = "x86_64", target_arch = "aarch64")))]
mod system {
    use std::ffi::{c_int, c_long};

    const MEMBARRIER: c_long = if cfg!(target_arch = "x86_64") { 324 } else { 283 };
    const PRIVATE_EXPEDITED: c_int = 1 << 3;
    const REGISTER_PRIVATE_EXPEDITED: c_int = 1 << 4;

    unsafe extern "C" {
        fn syscall(number: c_long, ...) -> c_long;
    }

    fn membarrier(command: c_int) -> bool {
        // SAFETY: the call takes three integers and touches no memory. An old kernel or a sandbox refuses it.
        unsafe { syscall(MEMBARRIER, command, 0 as c_int, 0 as c_int) == 0 }
    }

    pub fn register() -> bool {
        membarrier(REGISTER_PRIVATE_EXPEDITED)
    }

    pub fn fence() {
        // Once the process has registered, the call cannot fail.
        membarrier(PRIVATE_EXPEDITED);
    }
}

#[cfg(windows)]
mod system {
    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn FlushProcessWriteBuffers();
    }

    pub fn register() -> bool {
        true
    }

    pub fn fence() {
        FlushProcessWriteBuffers();
    }
}

#[cfg(not(any(
    windows,
    all(target_os = "linux", target_pointer_width = "64", any(target_arch = "x86_64", target_arch = "aarch64"))
)))]
mod system {
    pub fn register() -> bool {
        false
    }

    pub fn fence() {}
}
