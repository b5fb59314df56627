//! Compiling a folder of shaders from `build.rs`.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::{env, fs};

use crate::compiler::{Compiled, Compiler};
use crate::error::{Error, ErrorKind};
use crate::files::Files;
use crate::slang::{self, is_slang};
use crate::spirv;
use crate::stage::{self, Stage};

/// Compiles every shader under `folder`, for a build script.
///
/// `folder/post/blur.frag` becomes `$OUT_DIR/vk-glsl/post/blur.frag.spv`, in little-endian words.
/// Cargo runs the script again when anything in the folder, or anything included, changes. Each
/// broken shader is a build error with its file and line. For Slang and the task, mesh and ray stages
/// that message is a warning, since another tool may build them, and the build fails where one is included.
///
/// A shader is a file whose name gives a [`Stage`], a `.glsl` or `.shader` file with
/// `#pragma shader_stage`, or a [`.slang` file](crate#slang) with an entry point. Files that only
/// serve as includes or imports are skipped, as are hidden ones, and a `.mesh` or `.task` file that
/// does not begin with `#version`. A script may call this for several folders, if no two hold the
/// same relative path.
///
/// ```no_run
/// // The whole of `main` in build.rs:
/// vk_glsl::build("shaders")
/// ```
pub fn build(folder: impl AsRef<Path>) {
    Compiler::new().build(folder);
}

impl Compiler {
    /// [`build`], with this compiler's defines and include folders.
    ///
    /// ```no_run
    /// vk_glsl::Compiler::new().define("LIGHTS", 4).build("shaders")
    /// ```
    pub fn build(&self, folder: impl AsRef<Path>) {
        let Some(out_dir) = env::var_os("OUT_DIR") else {
            eprintln!("vk_glsl::build compiled nothing: OUT_DIR is not set; call it from build.rs");
            return;
        };
        let output = Path::new(&out_dir).join("vk-glsl");
        if let Err(error) = clear_once(&output).and_then(|()| self.build_into(folder.as_ref(), &output)) {
            tell_cargo("error", &error.to_string());
        }
    }

    fn build_into(&self, folder: &Path, output: &Path) -> Result<(), Error> {
        tell_cargo("rerun-if-changed", &folder.to_string_lossy());
        let mut candidates = Vec::new();
        find_shaders(folder, &mut Vec::new(), &mut candidates)?;
        if candidates.iter().any(|path| is_slang(path)) {
            slang::VARIABLES.iter().for_each(|name| tell_cargo("rerun-if-env-changed", name));
        }
        let mut failures = Vec::new();
        let mut includes = BTreeSet::new();
        for path in &candidates {
            let mut files = Files::default();
            match self.compile_recording(path, &mut files) {
                Ok(shader) => write(&shader, &output.join(path.strip_prefix(folder).unwrap_or(path)))?,
                Err(error) => failures.push((path, error)),
            }
            includes.extend(files.found().skip(1).map(Path::to_owned));
        }
        for include in &includes {
            tell_cargo("rerun-if-changed", &include.to_string_lossy());
        }

        let included: BTreeSet<_> = includes.iter().filter_map(|path| path.canonicalize().ok()).collect();
        // A set, because many shaders may trip over the same line of one include.
        let mut errors = BTreeSet::new();
        for (path, error) in failures {
            let is_included = || path.canonicalize().is_ok_and(|path| included.contains(&path));
            let is_slang_part = || is_slang(path) && is_included() && !has_entry_point(path);
            match error.kind() {
                // A part of a module need not compile by itself, and what imports it reports its faults.
                ErrorKind::NoEntryPoint | ErrorKind::Compile { .. } if is_slang_part() => {}
                ErrorKind::NoEntryPoint => tell_cargo("warning", &error.to_string()),
                ErrorKind::MissingStage if has_version(path) => tell_cargo("warning", &error.to_string()),
                ErrorKind::MissingStage => {}
                _ if Stage::from_path(path).is_some_and(Stage::shares_its_extension) && !has_version(path) => {}
                ErrorKind::MissingVersion if is_included() => {}
                _ if may_be_built_elsewhere(path) => tell_cargo("warning", &error.to_string()),
                _ => _ = errors.insert(error.to_string()),
            }
        }
        errors.iter().for_each(|error| tell_cargo("error", error));
        Ok(())
    }
}

fn tell_cargo(instruction: &str, value: &str) {
    for line in value.lines() {
        println!("cargo::{instruction}={line}");
    }
}

/// A script that was written for the six classic stages expects these to be skipped, so they must not stop its build.
fn may_be_built_elsewhere(path: &Path) -> bool {
    use Stage::*;
    let is_classic =
        |stage| matches!(stage, Vertex | TessellationControl | TessellationEvaluation | Geometry | Fragment | Compute);
    is_slang(path) || Stage::from_path(path).is_some_and(|stage| !is_classic(stage))
}

fn has_version(path: &Path) -> bool {
    Files::default().load(path).is_ok_and(|source| source.version().is_some())
}

fn has_entry_point(path: &Path) -> bool {
    Files::default().load(path).is_ok_and(|source| source.mentions("[shader("))
}

fn io_error(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::new(path, None, ErrorKind::Io(cause))
}

/// Removes the last run's output, so that a deleted shader does not live on there.
fn clear_once(output: &Path) -> Result<(), Error> {
    static CLEARED: Once = Once::new();
    let mut result = Ok(());
    CLEARED.call_once(|| {
        if output.exists() {
            result = fs::remove_dir_all(output).map_err(io_error(output));
        }
    });
    result
}

/// Lists GLSL and Slang files in a fixed order. `ancestors` stops a symbolic link from leading in a circle.
fn find_shaders(folder: &Path, ancestors: &mut Vec<PathBuf>, found: &mut Vec<PathBuf>) -> Result<(), Error> {
    let identity = folder.canonicalize().map_err(io_error(folder))?;
    if ancestors.contains(&identity) {
        return Ok(());
    }
    let names: BTreeSet<_> = fs::read_dir(folder)
        .and_then(|entries| entries.map(|entry| Ok(entry?.file_name())).collect())
        .map_err(io_error(folder))?;
    ancestors.push(identity);
    for name in names.iter().filter(|name| !name.as_encoded_bytes().starts_with(b".")) {
        let path = folder.join(name);
        if path.is_dir() {
            find_shaders(&path, ancestors, found)?;
        } else if Stage::from_path(&path).is_some() || stage::has_generic_extension(&path) || is_slang(&path) {
            found.push(path);
        }
    }
    ancestors.pop();
    Ok(())
}

fn write(shader: &Compiled, stem: &Path) -> Result<(), Error> {
    let path = stem.with_added_extension("spv");
    let bytes = spirv::bytes(shader.words());
    path.parent()
        .map_or(Ok(()), fs::create_dir_all)
        .and_then(|()| fs::File::create_new(&path))
        .and_then(|mut file| file.write_all(&bytes))
        .map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => {
                io::Error::new(cause.kind(), "two shader folders hold this relative path; rename one shader")
            }
            _ => cause,
        })
        .map_err(io_error(&path))
}
