//! The static constructor that turns a copy of the program into a worker before its `main`.

use std::env;
use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering};

use super::serve::serve;
use super::system;
use super::wire::WORKER_VARIABLE;

unsafe extern "C" {
    /// Runs the executable's static constructors that come after the one stored at `current`.
    fn vk_glsl_run_later_constructors(current: *const c_void);
}

static CAN_BECOME_WORKER: AtomicBool = AtomicBool::new(false);

// On Windows this section sorts after that of C++ constructors.
#[used]
#[cfg_attr(target_os = "linux", unsafe(link_section = ".init_array"))]
#[cfg_attr(windows, unsafe(link_section = ".CRT$XCV"))]
static CONSTRUCTOR: extern "C" fn() = before_main;

extern "C" fn before_main() {
    if !system::is_in_ordinary_executable() {
        return;
    }
    if env::var_os(WORKER_VARIABLE).is_some() {
        // SAFETY: this is that constructor. It never returns, so the later ones, glslang's among them, run only once.
        unsafe { vk_glsl_run_later_constructors((&raw const CONSTRUCTOR).cast()) };
        serve();
    }
    CAN_BECOME_WORKER.store(true, Ordering::Relaxed);
}

/// Whether a copy of this executable would become a worker, and not run the program a second time.
pub(super) fn can_become_worker() -> bool {
    CAN_BECOME_WORKER.load(Ordering::Relaxed)
}
