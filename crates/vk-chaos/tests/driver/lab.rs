//! The real drivers, the validation layer, and an X server for lavapipe, which has no headless surface.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use vk_chaos::{Chaos, Control};

pub const DRIVERS: [&str; 2] = ["lavapipe.json", "swiftshader.json"];

pub fn file(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../target/lab").join(name);
    assert!(path.exists(), "{} is missing; run ./dev setup", path.display());
    path
}

pub struct Display {
    server: Child,
    pub name: String,
}

impl Display {
    pub fn start() -> Self {
        let mut server = Command::new("Xvfb")
            .args(["-displayfd", "1", "-noreset", "-screen", "0", "320x240x24", "-extension", "GLX"])
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .expect("Xvfb is missing; install xvfb");
        let mut number = String::new();
        BufReader::new(server.stdout.take().unwrap()).read_line(&mut number).unwrap();
        Self { server, name: format!(":{}", number.trim()) }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        // A signal that it can catch, so that it removes its socket.
        let _ = Command::new("sh").args(["-c", &format!("kill {}", self.server.id())]).status();
        let _ = self.server.wait();
    }
}

pub fn chaos(driver: &str, scenarios: &str) -> Chaos {
    Chaos::new()
        .scenario(scenarios)
        .driver(file(driver))
        .env("VK_LAYER_PATH", std::fs::read_to_string(file("layer-path")).unwrap().trim())
        .env("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true")
        // Mesa's device-selection layer would reorder the devices.
        .env("NODEVICE_SELECT", "1")
}

/// Runs `body` on each real driver, in a process of its own.
pub fn on_both(scenarios: &str, body: impl Fn(&Control)) {
    let display = Control::attach().is_err().then(Display::start);
    let name = display.as_ref().map_or("", |display| &display.name);
    for driver in DRIVERS {
        chaos(driver, scenarios).env("DISPLAY", name).test(&body);
    }
}

/// As `on_both`, for a correct program: it must leak nothing and be accused of nothing.
pub fn correct_on_both(scenarios: &str, body: impl Fn(&Control)) {
    on_both(scenarios, |control| {
        body(control);
        let report = control.report();
        assert_eq!(crate::gpu::take_messages(), [""; 0]);
        assert_eq!(report.violations(), [""; 0]);
        assert_eq!(report.live_objects(), [].into());
    });
}
