//! Which drivers, display and scenarios a test runs with.

use std::cell::Cell;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use vk_base::{BaseGuard, GraphicsBase, GraphicsBaseBuilder, Validation, Window};
use vk_chaos::Chaos;

use crate::{Desktop, Finished, Running};

/// Tells a child which of its test's `run` calls it is for.
const CALL: &str = "LAB_CALL";
const NO_LAYER: &str = "LAB_WITHOUT_LAYER";
const DONE: &str = "the lab's body has returned";

/// A real Vulkan driver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// Mesa's software driver, which has no present fences.
    Lavapipe,
    /// Chromium's software driver, which has them.
    SwiftShader,
    /// The software driver of Mesa 25, which has them too, and Vulkan 1.4.
    Lavapipe25,
    /// AMD's real driver as this model of GPU, over a shim in place of the kernel. It runs nothing, and has no window.
    Radv(&'static str),
}

/// The top of the checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

fn lab_file(name: &str) -> PathBuf {
    let path = root().join("target/lab").join(name);
    assert!(path.exists(), "{} is missing; `./dev setup` installs the drivers and the layer", path.display());
    path
}

/// Slang's compiler.
pub fn slangc() -> PathBuf {
    lab_file("slang/slangc")
}

/// The options that tests start with: barriers are strict, and validation is required, unless the lab runs without the layer.
pub fn builder() -> GraphicsBaseBuilder {
    GraphicsBase::builder().strict_barriers(true).validation(if std::env::var_os(NO_LAYER).is_some() {
        Validation::Off
    } else {
        Validation::Required
    })
}

/// Starts headless at 64×64.
pub fn headless() -> BaseGuard {
    builder().start_headless([64, 64]).unwrap()
}

/// Opens a 160×120 window called "lab".
pub fn window(graphics: GraphicsBaseBuilder) -> Window {
    Window::builder("lab", [160, 120]).graphics(graphics).open().unwrap()
}

/// The conditions of a test. The default is both drivers, no display, and the validation layer.
#[derive(Clone, Debug)]
#[must_use]
pub struct Lab {
    drivers: Vec<Driver>,
    display: Option<fn() -> Desktop>,
    chaos: Option<(String, u64)>,
    has_layer: bool,
    allowed: Vec<&'static str>,
}

/// One driver and display, ready to run programs.
pub struct Bench<'a> {
    lab: &'a Lab,
    /// The driver beneath.
    pub driver: Driver,
    desktop: Option<&'a Desktop>,
}

impl Default for Lab {
    fn default() -> Self {
        Self::new()
    }
}

impl Lab {
    /// Both drivers, with no display.
    pub fn new() -> Self {
        Self {
            drivers: vec![Driver::Lavapipe, Driver::SwiftShader],
            display: None,
            chaos: None,
            has_layer: true,
            allowed: Vec::new(),
        }
    }

    /// Both drivers and lavapipe 25, with no display.
    pub fn all_drivers() -> Self {
        Self { drivers: vec![Driver::Lavapipe, Driver::SwiftShader, Driver::Lavapipe25], ..Self::new() }
    }

    /// Adds an X server with a window manager.
    pub fn x11(self) -> Self {
        Self { display: Some(Desktop::x11), ..self }
    }

    /// Adds a desktop of another kind, such as [`Desktop::wayland`].
    pub fn desktop(self, start: fn() -> Desktop) -> Self {
        Self { display: Some(start), ..self }
    }

    /// Keeps to one driver, for what only that one has.
    pub fn only(self, driver: Driver) -> Self {
        Self { drivers: vec![driver], ..self }
    }

    /// Puts `vk-chaos` over the driver. What it counts as a violation fails the test.
    pub fn chaos(self, scenarios: &str) -> Self {
        self.seeded_chaos(scenarios, 1)
    }

    /// [`chaos`](Self::chaos), with a seed.
    pub fn seeded_chaos(self, scenarios: &str, seed: u64) -> Self {
        Self { chaos: Some((scenarios.to_owned(), seed)), ..self }
    }

    /// Runs with no validation layer. Say why beside the call.
    pub fn without_layer(self) -> Self {
        Self { has_layer: false, ..self }
    }

    /// Lets one message pass that the spec makes unavoidable. Say why beside the call.
    pub fn allow(mut self, id: &'static str) -> Self {
        self.allowed.push(id);
        self
    }

    pub(crate) fn driver_count(&self) -> usize {
        self.drivers.len()
    }

    /// Calls `test` for each driver, to run programs there.
    pub fn each(&self, mut test: impl FnMut(&Bench<'_>)) {
        let desktop = self.display.map(|start| start());
        for &driver in &self.drivers {
            println!("on {driver:?}, with {:?}", self.chaos);
            test(&Bench { lab: self, driver, desktop: desktop.as_ref() });
        }
    }

    /// Runs `body` in a child process for each driver, and fails unless it ends cleanly.
    ///
    /// The child runs the same test from the top, and skips its other calls of this.
    #[track_caller]
    pub fn run(&self, body: impl FnOnce() -> vk_base::Result<()>) {
        for finished in self.run_unchecked(body) {
            finished.assert_clean();
            print!("{}", finished.output);
            assert!(finished.output.contains(DONE), "the child did not run the body:\n{}", finished.output);
        }
    }

    /// [`run`](Self::run), leaving the verdict on each child to the caller.
    pub fn run_unchecked(&self, body: impl FnOnce() -> vk_base::Result<()>) -> Vec<Finished> {
        thread_local!(static CALLS: Cell<u32> = const { Cell::new(0) });
        let call = CALLS.replace(CALLS.get() + 1).to_string();
        match std::env::var(CALL) {
            Ok(wanted) if wanted == call => {
                env_logger::Builder::from_env(env_logger::Env::default().default_filter_or("info")).init();
                body().unwrap();
                println!("{DONE}");
                std::process::exit(0);
            }
            Ok(_) => Vec::new(),
            Err(_) => {
                let (name, mut all) = (std::thread::current().name().unwrap().to_owned(), Vec::new());
                self.each(|bench| {
                    let mut command = bench.command(std::env::current_exe().unwrap());
                    command.args([&name, "--exact", "--nocapture", "--include-ignored"]).env(CALL, &call);
                    all.push(bench.spawn(command).finish());
                });
                all
            }
        }
    }
}

impl Bench<'_> {
    /// The display, which the lab must have.
    pub fn desktop(&self) -> &Desktop {
        self.desktop.expect("this lab has no display")
    }

    /// A command that will see only this driver, layer and display.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        for name in
            ["DISPLAY", "WAYLAND_DISPLAY", "XDG_SESSION_TYPE", "VK_ICD_FILENAMES", "VK_INSTANCE_LAYERS", "RUST_LOG"]
        {
            command.env_remove(name);
        }
        command
            .env("VK_DRIVER_FILES", self.manifest())
            .env("NODEVICE_SELECT", "1")
            .env("XDG_RUNTIME_DIR", std::env::temp_dir());
        command.envs(self.desktop.iter().flat_map(|desktop| desktop.variables()));
        if matches!(self.driver, Driver::Lavapipe25 | Driver::Radv(_)) {
            command.env("LD_LIBRARY_PATH", lab_file("radv"));
        }
        if let Driver::Radv(model) = self.driver {
            command.env("LD_PRELOAD", "libamdgpu_noop_drm_shim.so").env("AMDGPU_GPU_ID", model);
        }
        if self.lab.has_layer {
            // The layer is forced on and prints for itself, so neither raw `ash` nor a silent logger escapes it.
            command
                .env("VK_LAYER_PATH", std::fs::read_to_string(lab_file("layer-path")).unwrap().trim())
                .env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation")
                .env("VK_KHRONOS_VALIDATION_VALIDATE_SYNC", "true")
                .env("VK_KHRONOS_VALIDATION_SYNCVAL_SHADER_ACCESSES_HEURISTIC", "true")
                .env("VK_KHRONOS_VALIDATION_DEBUG_ACTION", "VK_DBG_LAYER_ACTION_LOG_MSG")
                .env("VK_KHRONOS_VALIDATION_REPORT_FLAGS", "error,warn,perf");
        } else {
            command.env(NO_LAYER, "1");
        }
        command
    }

    fn manifest(&self) -> PathBuf {
        lab_file(match self.driver {
            Driver::Lavapipe => "lavapipe.json",
            Driver::SwiftShader => "swiftshader.json",
            Driver::Lavapipe25 => "radv/lavapipe.json",
            Driver::Radv(_) => "radv/radv.json",
        })
    }

    /// Starts a command from [`command`](Self::command), under the lab's scenarios.
    pub fn spawn(&self, mut command: Command) -> Running {
        let chaos = self.lab.chaos.as_ref().map(|(scenarios, seed)| {
            Chaos::new().scenario(scenarios).seed(*seed).driver(self.manifest()).apply(&mut command).unwrap()
        });
        Running::start(command, chaos, self.lab.allowed.clone())
    }

    /// Starts one of the apps with these space-separated arguments, `--strict`, and `--validation` to suit the lab.
    pub fn start(&self, app: &str, arguments: &str) -> Running {
        let mut command = self.command(crate::program(app));
        command.args(arguments.split_whitespace()).arg("--strict");
        if !arguments.contains("--validation") {
            command.args(["--validation", if self.lab.has_layer { "required" } else { "off" }]);
        }
        self.spawn(command)
    }

    /// Runs an app to a clean end with `--screenshot`, and returns the picture too.
    #[track_caller]
    pub fn shoot(&self, app: &str, arguments: &str) -> (crate::Picture, Finished) {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("shot.png");
        let finished = self.start(app, &format!("{arguments} --screenshot {}", path.display())).finish();
        finished.assert_clean();
        (crate::Picture::open(&path), finished)
    }
}
