//! A window, or a headless run of so many frames, behind one `next_frame`.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use vk_base::glfw::{Action, Key, WindowEvent};
use vk_base::{BaseGuard, Error, ErrorKind, GraphicsBase, GraphicsBaseBuilder, PendingScreenshot, Result, Window};

use crate::Flags;

/// A device that is lost before it has presented this many frames may have finished none, since a loop runs ahead.
const FRAMES_OF_A_HEALTHY_DEVICE: u64 = 8;

/// How many such devices in a row are tried before giving up.
const MAX_FAILED_DEVICES: u32 = 3;

/// The pause for each such device, since a GPU that is being reset may make devices that do not last.
const PAUSE_AFTER_FAILED_DEVICE: Duration = Duration::from_millis(150);

/// How often a closing window tries for the frame that its screenshot needs.
const TRIES_FOR_A_LAST_FRAME: u32 = 30;

enum Screen {
    Window(Box<Window>),
    Headless(BaseGuard),
}

/// Where a program draws. Escape closes its window, and F11 switches to full screen and back.
pub struct Host {
    screen: Screen,
    frames: Option<u64>,
    screenshot_path: Option<PathBuf>,
    screenshot: Option<PendingScreenshot>,
    closing_tries: u32,
    closes_on_escape: bool,
    started: Instant,
}

/// Fails now, and not after the last frame, if the file's folder is missing.
fn check_folder(path: &Path) -> Result<()> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    if folder.is_dir() {
        return Ok(());
    }
    let problem = format!("{} cannot be written, since its folder does not exist", path.display());
    Err(Error::new(ErrorKind::File, "save a screenshot", problem, "create the folder, or name another file"))
}

impl Host {
    /// Starts `GraphicsBase` as the flags say, runs `draw` and saves the screenshot.
    ///
    /// If the device is lost, it is recreated and `draw` starts afresh, so `draw` creates its own objects.
    pub fn run(
        title: &str,
        flags: &Flags,
        graphics: GraphicsBaseBuilder,
        mut draw: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut host = Self::open(title, flags, graphics.application_name(title))?;
        let (base, mut born_at, mut failed_devices) = (host.base().clone(), 0, 0);
        let mut outcome = draw(&mut host);
        while outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::DeviceLost) {
            let lifetime = base.presented_frames() - std::mem::replace(&mut born_at, base.presented_frames());
            failed_devices = if lifetime < FRAMES_OF_A_HEALTHY_DEVICE { failed_devices + 1 } else { 0 };
            if failed_devices == MAX_FAILED_DEVICES {
                let (problem, remedy) =
                    ("the device was lost again at once", "update the driver, or choose another with --device");
                return Err(Error::new(ErrorKind::DeviceLost, "keep drawing", problem, remedy));
            }
            log::warn!("the device was lost; making a new one");
            std::thread::sleep(PAUSE_AFTER_FAILED_DEVICE * failed_devices);
            outcome = base.recreate_device().and_then(|()| draw(&mut host));
        }
        outcome?;
        host.window().map_or(Ok(()), Window::check_connection)?;
        host.save_screenshot()
    }

    fn open(title: &str, flags: &Flags, graphics: GraphicsBaseBuilder) -> Result<Self> {
        flags.screenshot.as_deref().map_or(Ok(()), check_folder)?;
        let screen = match flags.headless {
            true => Screen::Headless(graphics.start_headless(flags.size)?),
            false => Screen::Window(Box::new(
                Window::builder(title, flags.size).fullscreen(flags.fullscreen).graphics(graphics).open()?,
            )),
        };
        let (frames, screenshot_path) = (flags.frames.or(flags.headless.then_some(1)), flags.screenshot.clone());
        let host = Self {
            screen,
            frames,
            screenshot_path,
            screenshot: None,
            closing_tries: 0,
            closes_on_escape: true,
            started: Instant::now(),
        };
        if host.screenshot_path.is_some() {
            // Asked for and dropped, so that a surface that allows none is refused before the first frame.
            host.base().screenshot_next_present()?;
        }
        Ok(host)
    }

    /// The running `GraphicsBase`.
    pub fn base(&self) -> &GraphicsBase {
        match &self.screen {
            Screen::Window(window) => window.base(),
            Screen::Headless(guard) => guard.base(),
        }
    }

    /// The window, unless the run is headless.
    pub fn window(&self) -> Option<&Window> {
        if let Screen::Window(window) = &self.screen { Some(window) } else { None }
    }

    /// [`window`](Self::window), to change.
    pub fn window_mut(&mut self) -> Option<&mut Window> {
        if let Screen::Window(window) = &mut self.screen { Some(window) } else { None }
    }

    /// Leaves Escape to the program, which then closes the window itself.
    pub fn ignore_escape(&mut self) {
        self.closes_on_escape = false;
    }

    /// Whether the run has a fixed number of frames, and so must give the same pictures each time.
    pub fn is_scripted(&self) -> bool {
        self.frames.is_some()
    }

    /// The time to animate by, in seconds. A scripted run advances it by 1/60 for each frame.
    pub fn seconds(&self) -> f32 {
        if self.is_scripted() {
            self.base().presented_frames() as f32 / 60.0
        } else {
            self.started.elapsed().as_secs_f32()
        }
    }

    /// Handles events and calls `frame`, until it is time to stop. Frames go on while the user drags the window.
    pub fn each_frame(&mut self, mut frame: impl FnMut(Option<&mut Window>) -> Result<()>) -> Result<()> {
        loop {
            // A scripted run must not draw more frames than it was asked for.
            let (is_scripted, mut outcome) = (self.is_scripted(), Ok(true));
            let goes_on = self.advance(|window| {
                outcome =
                    if is_scripted { Ok(window.next_frame()) } else { window.next_frame_with(|it| frame(Some(it))) };
            });
            outcome?;
            if !goes_on {
                return Ok(());
            }
            frame(self.window_mut())?;
        }
    }

    /// Handles events, and says whether to draw another frame.
    pub fn next_frame(&mut self) -> bool {
        self.advance(|window| _ = window.next_frame())
    }

    fn advance(&mut self, poll: impl FnOnce(&mut Window)) -> bool {
        let left = self.frames.map_or(u64::MAX, |frames| frames.saturating_sub(self.base().presented_frames()));
        if left == 0 {
            return false;
        }
        let is_open = match &mut self.screen {
            Screen::Window(window) => {
                poll(window);
                handle_keys(window, self.closes_on_escape)
            }
            Screen::Headless(_) => true,
        };
        if self.screenshot_path.is_some() && self.screenshot.is_none() && (left == 1 || !is_open) {
            self.screenshot = self.base().screenshot_next_present().inspect_err(|error| log::error!("{error}")).ok();
        }
        self.closing_tries += u32::from(!is_open);
        is_open
            || (self.closing_tries <= TRIES_FOR_A_LAST_FRAME
                && self.screenshot.as_ref().is_some_and(|pending| pending.get().is_none()))
    }

    fn save_screenshot(&self) -> Result<()> {
        let Some(path) = &self.screenshot_path else { return Ok(()) };
        let screenshot = self.screenshot.as_ref().and_then(PendingScreenshot::get).ok_or_else(|| {
            Error::new(
                ErrorKind::InvalidState,
                "save a screenshot",
                "no last frame could be drawn",
                "draw at least one frame, in a window that is not minimised",
            )
        })?;
        screenshot.save_png(path)?;
        log::info!("saved {}", path.display());
        Ok(())
    }
}

/// Whether the latest poll saw the key go down.
pub fn was_pressed(window: &Window, wanted: Key) -> bool {
    window.events().iter().any(|event| matches!(event, WindowEvent::Key(key, _, Action::Press, _) if *key == wanted))
}

/// Says whether the window stays open.
fn handle_keys(window: &mut Window, closes_on_escape: bool) -> bool {
    if closes_on_escape && was_pressed(window, Key::Escape) {
        window.close();
    } else if was_pressed(window, Key::F11) && window.is_fullscreen() {
        window.make_windowed();
    } else if was_pressed(window, Key::F11)
        && let Err(error) = window.make_fullscreen()
    {
        log::warn!("{error}");
    }
    !window.should_close()
}
