//! An X server of the size of one window.
//!
//! Each side has its own, since a window that another covers is cheaper to present to.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;
use workload::Picture;
use workload::frame::SIZE;

pub struct Xvfb {
    server: Child,
    pub display: String,
    screen_folder: TempDir,
}

impl Xvfb {
    /// `wrapper` is a command to run it under.
    pub fn start(wrapper: &[String]) -> Result<Self> {
        let screen_folder = TempDir::new()?;
        let mut server = Command::new("env")
            .args(wrapper)
            .arg("Xvfb")
            .args(["-displayfd", "1", "-nolisten", "tcp", "-nocursor", "-noreset", "-screen", "0"])
            .arg(format!("{SIZE}x{SIZE}x24"))
            .arg("-fbdir")
            .arg(screen_folder.path())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()?;
        let mut announcement = BufReader::new(server.stdout.take().context("Xvfb has no output")?);
        let mut xvfb = Self { server, display: ":".into(), screen_folder };
        ensure!(announcement.read_line(&mut xvfb.display)? > 0, "Xvfb did not start; install xvfb");
        xvfb.display.pop();
        Ok(xvfb)
    }

    /// What the screen shows.
    pub fn picture(&self) -> Result<Picture> {
        // An XWD file ends with its pixels, here as blue, green, red and padding.
        let mut file = fs::read(self.screen_folder.path().join("Xvfb_screen0"))?;
        let start = file.len().checked_sub((4 * SIZE * SIZE) as usize).context("Xvfb's screen file is short")?;
        file[start..].chunks_exact_mut(4).for_each(|pixel| pixel[3] = u8::MAX);
        Ok(Picture::from_bgra(&file[start..]))
    }
}

impl Drop for Xvfb {
    fn drop(&mut self) {
        // SIGTERM lets it remove its socket; the standard library sends only SIGKILL.
        let asked = Command::new("sh").arg("-c").arg(format!("kill {}", self.server.id())).status();
        if !asked.is_ok_and(|status| status.success()) {
            let _ = self.server.kill();
        }
        let _ = self.server.wait();
    }
}
