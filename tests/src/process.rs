//! Child processes, and the verdict on what they printed.

use std::fs::File;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;
use vk_chaos::{Report, Run};

/// Longer than this is a hang. `LAB_PATIENCE` gives other seconds.
const PATIENCE: u64 = 120;

/// The path of one of the apps.
pub fn program(name: &str) -> PathBuf {
    built(&["--package", name]).join(name)
}

/// The path of one of the examples of `vk-base`.
pub fn example(name: &str) -> PathBuf {
    built(&["--package", "vk-base", "--example", name]).join("examples").join(name)
}

/// Builds a program once, unless `./dev test` has done that, and returns the profile's folder.
fn built(selection: &[&str]) -> PathBuf {
    static BUILT: Mutex<Vec<String>> = Mutex::new(Vec::new());
    let mut built = BUILT.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    if std::env::var_os("LAB_APPS_ARE_BUILT").is_none() && !built.contains(&selection.concat()) {
        let status = Command::new(env!("CARGO")).args(["build", "--quiet"]).args(selection).status().unwrap();
        assert!(status.success(), "{selection:?} does not build");
        built.push(selection.concat());
    }
    std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned()
}

/// A child that is killed when this is dropped.
pub(crate) struct Owned(pub Child);

impl Drop for Owned {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A program that has been started.
pub struct Running {
    child: Owned,
    log: NamedTempFile,
    chaos: Option<Run>,
    allowed: Vec<&'static str>,
}

/// A program that has ended.
pub struct Finished {
    /// How it ended.
    pub status: ExitStatus,
    /// Its standard output and error.
    pub output: String,
    chaos: Option<Run>,
    allowed: Vec<&'static str>,
}

impl Running {
    pub(crate) fn start(mut command: Command, chaos: Option<Run>, allowed: Vec<&'static str>) -> Self {
        let log = NamedTempFile::new().unwrap();
        let append = || File::options().append(true).open(log.path()).unwrap();
        let child = Owned(command.stdin(Stdio::null()).stdout(append()).stderr(append()).spawn().unwrap());
        Self { child, log, chaos, allowed }
    }

    /// What it has printed so far.
    pub fn output(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    /// What `vk-chaos` has counted so far.
    pub fn report(&self) -> Report {
        self.chaos.as_ref().expect("this lab has no chaos").report().unwrap_or_default()
    }

    /// Its process id.
    pub fn id(&self) -> u32 {
        self.child.0.id()
    }

    /// Waits for the end, and fails on a hang.
    #[track_caller]
    pub fn finish(mut self) -> Finished {
        let patience = std::env::var("LAB_PATIENCE").map_or(PATIENCE, |seconds| seconds.parse().unwrap());
        let deadline = Instant::now() + Duration::from_secs(patience);
        loop {
            if let Some(status) = self.child.0.try_wait().unwrap() {
                return Finished { status, output: self.output(), chaos: self.chaos, allowed: self.allowed };
            }
            assert!(Instant::now() < deadline, "the program hangs:\n{}", self.output());
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}

impl Finished {
    /// The first line of each validation message that the lab does not allow.
    pub fn messages(&self) -> Vec<&str> {
        let starts = ["Validation Error", "Validation Warning", "Validation Performance Warning"];
        let is_message = |line: &&str| {
            starts.iter().any(|start| line.contains(start)) && !self.allowed.iter().any(|id| line.contains(id))
        };
        self.output.lines().filter(is_message).collect()
    }

    /// What `vk-chaos` counted.
    pub fn report(&self) -> Report {
        self.chaos.as_ref().expect("this lab has no chaos").report().unwrap()
    }

    /// Fails on a validation message, or on a violation that `vk-chaos` saw.
    #[track_caller]
    pub fn assert_valid(&self) {
        assert!(self.messages().is_empty(), "the validation layer spoke:\n{}", self.output);
        if self.chaos.is_some() {
            assert!(self.report().violations().is_empty(), "{:#?}\n{}", self.report().violations(), self.output);
        }
    }

    /// Fails unless the program was valid and succeeded. The layer reports leaks as messages.
    #[track_caller]
    pub fn assert_clean(&self) {
        assert!(self.status.success(), "the program ended with {}:\n{}", self.status, self.output);
        self.assert_valid();
    }

    /// Fails unless the program was valid and gave up, with no panic and with each of `words` in its message.
    #[track_caller]
    pub fn assert_refused(&self, words: &[&str]) {
        assert!(
            matches!(self.status.code(), Some(1 | 2)) && !self.output.contains("panicked"),
            "it ended with {}:\n{}",
            self.status,
            self.output
        );
        assert!(words.iter().all(|word| self.output.contains(word)), "{words:?} should be in:\n{}", self.output);
        self.assert_valid();
    }
}
