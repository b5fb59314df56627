//! Steers the driver from inside the process that runs on it.

use crate::Error;
use std::ffi::{CStr, CString, c_char, c_void};
use vk_chaos_protocol::{Report, parse_scenarios, variable};

type Sink = unsafe extern "C" fn(*mut c_void, *const c_char);

/// A handle on the driver of this process. Its state outlives every Vulkan instance.
#[derive(Clone, Copy, Debug)]
pub struct Control {
    set: unsafe extern "C" fn(*const c_char),
    report: unsafe extern "C" fn(Sink, *mut c_void),
    lose_device: extern "C" fn(),
    reset_peaks: extern "C" fn(),
}

impl Control {
    /// Connects to the driver, before or after Vulkan has loaded it.
    pub fn attach() -> Result<Self, Error> {
        let path = std::env::var_os(variable::LIBRARY)
            .ok_or_else(|| Error::NotAttached(format!("{} is not set", variable::LIBRARY)))?;
        let connect = || {
            // SAFETY: the variable names the chaos driver, which runs no code when loaded.
            let library = Box::leak(Box::new(unsafe { libloading::Library::new(path) }?));
            // SAFETY: these are the types that the driver exports, and the library is never unloaded.
            unsafe {
                Ok(Self {
                    set: *library.get(b"vk_chaos_set")?,
                    report: *library.get(b"vk_chaos_report")?,
                    lose_device: *library.get(b"vk_chaos_lose_device")?,
                    reset_peaks: *library.get(b"vk_chaos_reset_peaks")?,
                })
            }
        };
        connect().map_err(|error: libloading::Error| Error::NotAttached(error.to_string()))
    }

    /// Switches on `NAME[=ARG][,NAME...]`, or off with `NAME=off`. Calls and frames count from now, so
    /// `acquire-out-of-date=1` strikes the next acquire.
    ///
    /// Scenarios that shape a device (its families, memory, extensions, version and number) apply to
    /// instances created afterwards.
    pub fn set(&self, scenarios: &str) -> Result<(), Error> {
        parse_scenarios(scenarios)?;
        self.send(scenarios);
        Ok(())
    }

    fn send(&self, scenarios: &str) {
        let text = CString::new(scenarios).expect("valid scenarios hold no NUL");
        // SAFETY: the string ends in NUL and outlives the call.
        unsafe { (self.set)(text.as_ptr()) }
    }

    /// Gives every surface this size from now on. Either side may be 0.
    pub fn set_extent(&self, [width, height]: [u32; 2]) {
        self.send(&format!("extent={width}x{height}"));
    }

    /// Says that the program has been told this size for its window. From now on, where the surface leaves the
    /// extent to the program, a present of any other size is a violation.
    pub fn set_window_size(&self, [width, height]: [u32; 2]) {
        self.send(&format!("window-size={width}x{height}"));
    }

    /// Loses every device that exists. Devices created later work.
    pub fn lose_device(&self) {
        (self.lose_device)();
    }

    /// Makes the `n`th creation, allocation or submit from now run out of memory, counting from 1.
    /// With 0, none does.
    pub fn fail_nth(&self, n: u32) {
        // Switching it on first clears the record of an earlier failure.
        self.send(&if n == 0 { "out-of-memory,out-of-memory=off".into() } else { format!("out-of-memory={n}") });
    }

    /// Whether the failure that [`fail_nth`](Self::fail_nth) last asked for has happened.
    pub fn failure_fired(&self) -> bool {
        self.report().fired("out-of-memory") > 0
    }

    /// Keeps all that is submitted or presented from now on from completing, until
    /// [`release`](Self::release). So that a test cannot hang, a hold ends by itself after 10 s.
    pub fn hold(&self) {
        self.send("hold");
    }

    /// Lets held work complete.
    pub fn release(&self) {
        self.send("hold=off");
    }

    /// Starts every peak afresh, as after a warm-up.
    pub fn reset_peaks(&self) {
        (self.reset_peaks)();
    }

    /// The counters at this moment.
    pub fn report(&self) -> Report {
        unsafe extern "C" fn receive(report: *mut c_void, text: *const c_char) {
            // SAFETY: the driver passes back the pointer given below, with a string that ends in NUL.
            let (report, text) = unsafe { (&mut *report.cast::<Option<Report>>(), CStr::from_ptr(text)) };
            *report = Report::parse(&text.to_string_lossy());
        }
        let mut report: Option<Report> = None;
        // SAFETY: the driver calls `receive` before it returns, while `report` lives.
        unsafe { (self.report)(receive, (&raw mut report).cast()) };
        report.expect("the driver writes a well-formed report")
    }
}
