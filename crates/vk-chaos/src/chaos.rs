//! Starts processes on the driver.

use crate::{Control, Error, real_driver, unpack};
use std::cell::Cell;
use std::ffi::OsString;
use std::path::PathBuf;
use std::process::{self, Command};
use std::{env, fs, thread};
use tempfile::TempDir;
use vk_chaos_protocol::{Kind, Report, Value, parse_scenarios, variable};

/// Tells a test's second process which call of [`Chaos::test`] it is there for.
const TEST_CALL: &str = "VK_CHAOS_TEST_CALL";
const TEST_PASSED: &str = "vk-chaos: the test's body returned";

/// The scenarios, the seed and the real driver for a run.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Chaos {
    scenarios: Vec<String>,
    seed: u64,
    driver: Option<PathBuf>,
    report_file: Option<PathBuf>,
    environment: Vec<(OsString, OsString)>,
}

/// Where a command's report arrives.
#[derive(Debug)]
pub struct Run {
    report_file: PathBuf,
    _folder: Option<TempDir>,
}

impl Chaos {
    /// No scenario, seed 0, and the real driver that the environment offers.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `NAME[=ARG][,NAME...]`. A later mention of a name replaces an earlier one.
    pub fn scenario(mut self, scenarios: impl Into<String>) -> Self {
        self.scenarios.push(scenarios.into());
        self
    }

    /// Seeds every random choice.
    pub fn seed(mut self, seed: u64) -> Self {
        self.seed = seed;
        self
    }

    /// Forwards to the driver with this manifest. Otherwise it is the one with the best device among
    /// `VK_DRIVER_FILES`, `VK_ICD_FILENAMES` or the system's manifests.
    pub fn driver(mut self, manifest: impl Into<PathBuf>) -> Self {
        self.driver = Some(manifest.into());
        self
    }

    /// Keeps the report in this file instead of a temporary one.
    pub fn report_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.report_file = Some(path.into());
        self
    }

    /// Sets a further environment variable for the process, such as `VK_LAYER_PATH`.
    pub fn env(mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    /// Sets the environment of `command` so that it runs on the driver. Keep the result until it has ended.
    pub fn apply(&self, command: &mut Command) -> Result<Run, Error> {
        let scenarios = if self.scenarios.is_empty() { "none".into() } else { self.scenarios.join(",") };
        let portability = parse_scenarios(&scenarios)?
            .iter()
            .rfind(|scenario| scenario.kind == Kind::Portability)
            .is_some_and(|scenario| scenario.value != Value::Off);
        let real_drivers = real_driver::libraries(self.driver.as_deref())?;
        let driver = unpack::driver()?;
        let manifest = if portability { &driver.portability_manifest } else { &driver.manifest };
        let run = Run::new(self.report_file.clone())?;
        command
            .envs(self.environment.iter().cloned())
            .env("VK_DRIVER_FILES", manifest)
            .env("VK_ICD_FILENAMES", manifest)
            .env_remove("VK_LOADER_DRIVERS_SELECT")
            .env_remove("VK_LOADER_DRIVERS_DISABLE")
            .env(variable::LIBRARY, &driver.library)
            .env(variable::REAL_DRIVERS, real_drivers)
            .env(variable::SCENARIOS, scenarios)
            .env(variable::SEED, self.seed.to_string())
            .env(variable::REPORT, &run.report_file);
        Ok(run)
    }

    /// Runs `body` on the driver, from a `#[test]` on its own thread.
    ///
    /// The loader reads its drivers from the environment, so the test is run again in a new process, where
    /// this call runs `body` and exits. A test may call this many times, in an order that does not vary.
    ///
    /// # Panics
    /// If the driver cannot be set up or `body` fails; the message holds the process's output.
    #[track_caller]
    pub fn test(&self, body: impl FnOnce(&Control)) {
        thread_local!(static CALLS: Cell<u32> = const { Cell::new(0) });
        let call = CALLS.replace(CALLS.get() + 1).to_string();
        if let Ok(wanted) = env::var(TEST_CALL) {
            if wanted == call {
                body(&Control::attach().unwrap_or_else(|error| panic!("{error}")));
                println!("{TEST_PASSED}");
                process::exit(0);
            }
            return;
        }
        let thread = thread::current();
        let name = thread.name().expect("`Chaos::test` is called on a test's own thread");
        let mut command = Command::new(env::current_exe().expect("the test program has a path"));
        command.args([name, "--exact", "--nocapture", "--include-ignored"]).env(TEST_CALL, call);
        let _run = self.apply(&mut command).unwrap_or_else(|error| panic!("{error}"));
        let output = command.output().expect("the test program can be started again");
        let [stdout, stderr] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(
            output.status.success() && stdout.contains(TEST_PASSED),
            "`{name}` failed ({}) under {self:?}\n{stdout}{stderr}",
            output.status,
        );
    }
}

impl Run {
    fn new(report_file: Option<PathBuf>) -> Result<Self, Error> {
        let Some(path) = report_file else {
            let folder = tempfile::tempdir().map_err(Error::file("create a folder in", env::temp_dir()))?;
            return Ok(Self { report_file: folder.path().join("report"), _folder: Some(folder) });
        };
        // Emptied, so that an earlier run's report is not taken for this one's.
        let report_file = fs::write(&path, "")
            .and_then(|()| std::path::absolute(&path))
            .map_err(Error::file("write the report to", &path))?;
        Ok(Self { report_file, _folder: None })
    }

    /// The report: final once the program has exited, and about 100 ms old while it runs or if it was killed.
    pub fn report(&self) -> Result<Report, Error> {
        let text = fs::read_to_string(&self.report_file).ok().filter(|text| !text.is_empty());
        text.and_then(|text| Report::parse(&text)).ok_or_else(|| Error::NoReport(self.report_file.clone()))
    }
}
