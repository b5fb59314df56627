//! Slang to SPIR-V, through an installed `slangc`.

mod log;
mod make_rule;

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::SystemTime;
use std::{env, io};

use self::log::Log;
use self::make_rule::prerequisites;
use crate::error::{Error, ErrorKind};
use crate::files::Files;
use crate::limits::Limits;
use crate::{spirv, worker};

/// The variables that say where `slangc` is, besides `PATH`.
pub(crate) const VARIABLES: [&str; 2] = ["SLANGC", "VULKAN_SDK"];

/// The output is that of GLSL: SPIR-V 1.5, not optimised, and with matrices in columns. The optimiser is also a library
/// that not every copy of `slangc` has.
const OPTIONS: &str = "-target spirv -profile spirv_1_5 -O0 -matrix-layout-column-major -fvk-use-entrypoint-name \
    -output-includes -lang slang";

pub(crate) fn is_slang(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("slang"))
}

pub(crate) struct Slangc<'a> {
    pub program: Option<&'a Path>,
    pub defines: &'a BTreeMap<String, String>,
    pub include_folders: &'a [PathBuf],
    pub limits: Limits,
}

impl Slangc<'_> {
    /// Compiles and validates a file, and leaves in `files` what that read, after a failure too.
    pub fn compile(&self, path: &Path, files: &mut Files) -> Result<Vec<u32>, Error> {
        let fail = |kind| Error::new(path, None, kind);
        let cannot_start = |cause| fail(ErrorKind::CannotStart(cause));
        files.load(path)?;
        let folder = tempfile::tempdir().map_err(cannot_start)?;
        let [output, rule, messages] = ["shader.spv", "shader.d", "log"].map(|name| folder.path().join(name));
        let started = SystemTime::now();
        let child =
            self.start(path, [&output, &rule], &File::create(&messages).map_err(cannot_start)?).map_err(fail)?;
        let status = worker::wait_within(child, self.limits);

        let log = Log::read(&messages).map_err(cannot_start)?;
        // The rule names every file, but is written only after a success. The log leaves out those of `__include`.
        let mut read =
            fs::read(rule).map_or_else(|_| log.files_read(), |rule| prerequisites(&String::from_utf8_lossy(&rule)));
        read.extend(log.files_missed(self.include_folders));
        // The shader itself comes again, perhaps spelt another way.
        let own = path.canonicalize().ok();
        for read in read.into_iter().filter(|read| read.canonicalize().ok() != own || own.is_none()) {
            files.note_read_since(&read, started);
        }
        let status = status.map_err(fail)?;
        if !status.success() {
            return Err(log
                .first_error(path)
                .unwrap_or_else(|| fail(ErrorKind::SlangcFailed { message: log.summary(status) })));
        }
        match fs::read(&output) {
            Ok(bytes) => worker::validate(spirv::words(&bytes), self.limits).map_err(fail),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Err(fail(ErrorKind::NoEntryPoint)),
            Err(cause) => Err(fail(ErrorKind::Io(cause))),
        }
    }

    /// The places to try, in order. One that was named is the only one.
    fn programs(&self) -> Vec<PathBuf> {
        let [named, sdk] = VARIABLES.map(|name| env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from));
        match self.program.map(Path::to_owned).or(named) {
            Some(program) => vec![program],
            None => ["slangc".into()].into_iter().chain(sdk.map(|sdk| sdk.join("bin").join("slangc"))).collect(),
        }
    }

    fn start(&self, path: &Path, [output, rule]: [&Path; 2], log: &File) -> Result<Child, ErrorKind> {
        // It would be taken for an option.
        let path =
            if path.as_os_str().as_encoded_bytes().starts_with(b"-") { &Path::new(".").join(path) } else { path };
        let tried = self.programs();
        for program in &tried {
            let mut command = Command::new(program);
            command.args(OPTIONS.split(' ')).arg(path).arg("-o").arg(output).arg("-depfile").arg(rule);
            command.args(self.defines.iter().map(|(name, value)| format!("-D{name}={value}")));
            for folder in self.include_folders {
                command.arg("-I").arg(folder);
            }
            let log = || log.try_clone().map_err(ErrorKind::CannotStart);
            match worker::without_console(&mut command).stdin(Stdio::null()).stdout(log()?).stderr(log()?).spawn() {
                Err(cause) if matches!(cause.kind(), io::ErrorKind::NotFound | io::ErrorKind::PermissionDenied) => {}
                other => return other.map_err(ErrorKind::CannotStart),
            }
        }
        Err(ErrorKind::SlangcNotFound { tried })
    }
}
