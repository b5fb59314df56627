//! Private X11 and Wayland desktops.

use std::ffi::OsString;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::process::Owned;

/// The server can resize a window between the query of its extent and `vkCreateSwapchainKHR`, which no program can
/// prevent; the spec's note on `currentExtent` says so. The layer queries again, and then sees another size.
pub const EXTENT_RACE: &str = "VUID-VkSwapchainCreateInfoKHR-pNext-07781";

/// Tells a child which X server the compositor runs in, without offering it to the child's window.
const COMPOSITOR_DISPLAY: &str = "LAB_COMPOSITOR_DISPLAY";

/// Returns once the compositor that this child process is a client of has handled all that has reached it.
pub fn await_compositor() {
    let socket = Path::new(&std::env::var_os("XDG_RUNTIME_DIR").unwrap()).join("lab");
    let mut connection = UnixStream::connect(socket).unwrap();
    // `wl_display.sync`: the object, the length with the opcode, and the new callback.
    connection.write_all([1_u32, 12 << 16, 2].map(u32::to_ne_bytes).as_flattened()).unwrap();
    connection.read_exact(&mut [0; 12]).unwrap();
}

/// Gives keyboard or mouse input to the compositor that this child process is a client of, as arguments of `xdotool`.
///
/// The compositor handles it by itself, as it would a person's, however busy the machine is.
#[track_caller]
pub fn compositor_input(arguments: &str) {
    await_compositor();
    press(arguments);
    await_compositor();
}

/// Ends the compositor that this child process is a client of, by its own key for that.
pub fn quit_compositor() {
    press("key ctrl+alt+BackSpace");
}

#[track_caller]
fn press(arguments: &str) {
    let mut command = Command::new("xdotool");
    command.args(arguments.split_whitespace());
    command.env("DISPLAY", std::env::var_os(COMPOSITOR_DISPLAY).expect("this lab has no compositor"));
    assert!(command.status().unwrap().success(), "`xdotool {arguments}` failed");
}

/// Polls until `is_done`, and fails after 20 seconds.
#[track_caller]
pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(20);
    while !is_done() {
        assert!(Instant::now() < deadline, "gave up waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// A 1280×800 X server with a window manager, and perhaps a Wayland compositor in it. Dropping it ends them.
pub struct Desktop {
    compositor: Option<(Mutex<Owned>, TempDir)>,
    _window_manager: Option<Owned>,
    server: Mutex<Owned>,
    display: String,
}

fn start(command: &mut Command) -> Owned {
    let child = command.stdin(Stdio::null()).stderr(Stdio::null()).spawn();
    Owned(child.unwrap_or_else(|error| {
        panic!("{:?} does not start ({error}); `./dev setup` installs it", command.get_program())
    }))
}

impl Desktop {
    /// Xvfb with Openbox.
    pub fn x11() -> Self {
        let arguments = ["-displayfd", "1", "-screen", "0", "1280x800x24", "-nolisten", "tcp", "-noreset"];
        let (mut server, mut number) =
            (start(Command::new("Xvfb").args(arguments).stdout(Stdio::piped())), String::new());
        BufReader::new(server.0.stdout.take().unwrap()).read_line(&mut number).unwrap();
        assert!(!number.is_empty(), "Xvfb ended at once");
        let mut desktop = Self {
            compositor: None,
            _window_manager: None,
            server: Mutex::new(server),
            display: format!(":{}", number.trim()),
        };
        // Openbox runs this command once it manages the screen.
        let mut manager = start(
            Command::new("openbox")
                .args(["--startup", "echo ready"])
                .env("DISPLAY", &desktop.display)
                .stdout(Stdio::piped()),
        );
        assert!(
            BufReader::new(manager.0.stdout.take().unwrap()).lines().any(|line| line.unwrap() == "ready"),
            "Openbox ended at once"
        );
        desktop._window_manager = Some(manager);
        desktop
    }

    /// Weston inside Xvfb, with an output of this scale. Its headless backend has no seat, which GLFW needs.
    pub fn wayland(scale: u32) -> Self {
        let (mut desktop, folder) = (Self::x11(), tempfile::tempdir().unwrap());
        let mut weston = Command::new("weston");
        weston.args([
            "--backend=x11-backend.so",
            "--use-pixman",
            "--no-config",
            "--socket=lab",
            "--width=600",
            "--height=380",
            &format!("--scale={scale}"),
        ]);
        let weston =
            start(weston.env("DISPLAY", &desktop.display).env("XDG_RUNTIME_DIR", folder.path()).stdout(Stdio::null()));
        wait_until("Weston listens", || folder.path().join("lab").exists());
        desktop.tool(&format!("xdotool windowactivate --sync {}", desktop.find_window("Weston")));
        desktop.compositor = Some((Mutex::new(weston), folder));
        desktop
    }

    pub(crate) fn variables(&self) -> Vec<(&'static str, OsString)> {
        match &self.compositor {
            Some((_, folder)) => vec![
                ("WAYLAND_DISPLAY", "lab".into()),
                ("XDG_RUNTIME_DIR", folder.path().into()),
                (COMPOSITOR_DISPLAY, (&self.display).into()),
            ],
            None => vec![("DISPLAY", (&self.display).into())],
        }
    }

    /// The X server's name, for `DISPLAY`.
    pub fn x11_display(&self) -> &str {
        &self.display
    }

    /// Ends the compositor, or else the X server, and with it the connections of its clients.
    pub fn end_server(&self) {
        let server = self.compositor.as_ref().map_or(&self.server, |(compositor, _)| compositor);
        server.lock().unwrap().0.kill().unwrap();
    }

    /// Runs a tool such as `xdotool` or `wmctrl` on the X server, and returns what it printed.
    pub fn tool(&self, line: &str) -> String {
        let mut words = line.split_whitespace();
        let output = Command::new(words.next().unwrap()).args(words).env("DISPLAY", &self.display).output();
        String::from_utf8_lossy(
            &output.unwrap_or_else(|error| panic!("`{line}` failed ({error}); `./dev setup` installs it")).stdout,
        )
        .into_owned()
    }

    /// The id of the window whose title starts with `title`, once the window manager has it.
    pub fn find_window(&self, title: &str) -> String {
        let find = || {
            self.tool("wmctrl -l")
                .lines()
                .find(|line| line.contains(&format!(" {title}")))
                .map(|line| line[..10].to_owned())
        };
        wait_until("the window appears", || find().is_some());
        find().unwrap()
    }
}
