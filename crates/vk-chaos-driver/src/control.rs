//! The driver's side of `vk_chaos::Control`, and the report file.

use crate::state::{STATE, state};
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Duration;
use std::{fs, thread};
use vk_chaos_protocol::variable;

/// # Safety
/// `scenarios` ends in NUL.
#[unsafe(no_mangle)]
unsafe extern "C" fn vk_chaos_set(scenarios: *const c_char) {
    // SAFETY: the caller's promise.
    state().set(&unsafe { CStr::from_ptr(scenarios) }.to_string_lossy());
}

/// # Safety
/// `sink` can be called with `context` and a string that lasts for that call.
#[unsafe(no_mangle)]
unsafe extern "C" fn vk_chaos_report(sink: unsafe extern "C" fn(*mut c_void, *const c_char), context: *mut c_void) {
    let text = CString::new(state().report_text()).unwrap_or_default();
    // SAFETY: the caller's promise.
    unsafe { sink(context, text.as_ptr()) }
}

#[unsafe(no_mangle)]
extern "C" fn vk_chaos_lose_device() {
    state().losses += 1;
}

#[unsafe(no_mangle)]
extern "C" fn vk_chaos_reset_peaks() {
    state().report.reset_peaks();
}

static REPORT_FILE: OnceLock<PathBuf> = OnceLock::new();

/// Writes the report now, at exit, and in between for a program that is watched or killed.
pub fn keep_report_file() {
    unsafe extern "C" {
        safe fn atexit(hook: extern "C" fn()) -> c_int;
    }
    let Some(path) = std::env::var_os(variable::REPORT) else {
        return;
    };
    if REPORT_FILE.set(path.into()).is_ok() {
        write_report();
        atexit(write_report);
        thread::spawn(|| {
            loop {
                thread::sleep(Duration::from_millis(100));
                write_report();
            }
        });
    }
}

extern "C" fn write_report() {
    static WRITTEN: Mutex<String> = Mutex::new(String::new());
    let (Some(path), Some(mut written)) = (REPORT_FILE.get(), lock_soon(&WRITTEN)) else {
        return;
    };
    let Some(text) = lock_soon(&STATE).map(|mut state| state.report_text()) else {
        return;
    };
    if text == *written {
        return;
    }
    // A rename keeps a reader from seeing half a report, but must not replace a link or a device.
    let outcome = if fs::symlink_metadata(path).is_ok_and(|found| !found.is_file()) {
        fs::write(path, &text)
    } else {
        let draft = path.with_added_extension(std::process::id().to_string());
        fs::write(&draft, &text).and_then(|()| fs::rename(&draft, path))
    };
    if outcome.is_ok() {
        *written = text;
    }
}

/// At exit the lock's holder may have been ended already, so this gives up after a second.
fn lock_soon<T>(mutex: &Mutex<T>) -> Option<MutexGuard<'_, T>> {
    (0..1000).find_map(|_| mutex.try_lock().map_err(|_| thread::sleep(Duration::from_millis(1))).ok())
}
