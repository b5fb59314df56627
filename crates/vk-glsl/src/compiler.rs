//! The compiler's options and its output.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::backend;
use crate::error::{Error, ErrorKind};
use crate::files::Files;
use crate::include::Includer;
use crate::limits::Limits;
use crate::slang::{Slangc, is_slang};
use crate::source::Source;
use crate::spirv;
use crate::stage::Stage;

/// Compiles GLSL and Slang with a set of defines and include folders. Threads can share one.
///
/// ```no_run
/// let compiler = vk_glsl::Compiler::new().define("LIGHTS", 4).include_folder("shaders/lib");
/// let shader = compiler.compile_file("shaders/lit.frag")?;
/// assert_eq!(shader.stage(), vk_glsl::Stage::Fragment);
/// # Ok::<(), vk_glsl::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Compiler {
    defines: BTreeMap<String, String>,
    include_folders: Vec<PathBuf>,
    slangc: Option<PathBuf>,
    limits: Limits,
}

impl Compiler {
    /// The default of [`time_limit`](Self::time_limit): 10 seconds.
    pub const DEFAULT_TIME_LIMIT: Duration = Limits::DEFAULT.processor_time;

    /// The default of [`memory_limit`](Self::memory_limit): 1 GiB.
    pub const DEFAULT_MEMORY_LIMIT: u64 = Limits::DEFAULT.memory_bytes;

    /// A compiler with no defines and no include folders.
    pub fn new() -> Self {
        Self::default()
    }

    /// Acts as `#define name value` just below `#version`. The value may be `""`, and replaces an
    /// earlier one of that name. Note that Rust prints `1.0` as `1`: pass `"1.0"` for a float.
    #[must_use]
    pub fn define(mut self, name: impl Into<String>, value: impl fmt::Display) -> Self {
        self.defines.insert(name.into(), value.to_string());
        self
    }

    /// Adds a folder in which `#include` and Slang's `import` look, after those added before it.
    #[must_use]
    pub fn include_folder(mut self, folder: impl Into<PathBuf>) -> Self {
        self.include_folders.push(folder.into());
        self
    }

    /// Names the `slangc` that compiles `.slang` files, in place of the [search for one](crate#slang).
    #[must_use]
    pub fn slangc(mut self, program: impl Into<PathBuf>) -> Self {
        self.slangc = Some(program.into());
        self
    }

    /// Sets the processor time that one shader may take. Time spent waiting on a busy machine does not count.
    /// The first shader also pays for glslang's tables, which take some tenths of a second in a debug build.
    ///
    /// By the clock, a shader is given up after ten times this, or after a minute if that is longer.
    #[must_use]
    pub fn time_limit(mut self, limit: Duration) -> Self {
        self.limits.processor_time = limit;
        self
    }

    /// Sets the bytes of memory that one shader may take. glslang's own tables take some tens of MiB of them.
    #[must_use]
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.limits.memory_bytes = bytes;
        self
    }

    /// Compiles a file for the [`Stage`] that its name or its pragma gives, or every entry point of a
    /// [`.slang` file](crate#slang).
    ///
    /// # Errors
    ///
    /// The first fault in the file or in one that it includes; [`ErrorKind`] lists them.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Compiled, Error> {
        self.compile_recording(path.as_ref(), &mut Files::default())
    }

    /// Compiles GLSL `text` as though it were a file at `name`, which need not exist: errors carry that
    /// path, and `#include "..."` looks beside it.
    ///
    /// # Errors
    ///
    /// As for [`compile_file`](Self::compile_file).
    pub fn compile_source(&self, name: impl AsRef<Path>, stage: Stage, text: &str) -> Result<Compiled, Error> {
        self.compile(Source::from_text(name.as_ref(), text)?, Some(stage), &mut Files::default())
    }

    /// Compiles a file, and leaves in `files` what was read, after a failure too.
    pub(crate) fn compile_recording(&self, path: &Path, files: &mut Files) -> Result<Compiled, Error> {
        if !is_slang(path) {
            return self.compile(files.load(path)?, Stage::from_path(path), files);
        }
        self.define_lines().map_err(|kind| Error::new(path, None, kind))?;
        let Self { defines, include_folders, slangc, limits } = self;
        let words =
            Slangc { program: slangc.as_deref(), defines, include_folders, limits: *limits }.compile(path, files)?;
        let entry_points: Vec<_> =
            spirv::entry_points(&words).into_iter().filter_map(|entry| Some((entry.name, entry.stage?))).collect();
        if entry_points.is_empty() {
            return Err(Error::new(path, None, ErrorKind::NoEntryPoint));
        }
        Ok(Compiled::new(words, entry_points, files))
    }

    fn compile(&self, source: Source, stage: Option<Stage>, files: &mut Files) -> Result<Compiled, Error> {
        let stage = source.stage(stage)?;
        let defines = self.define_lines().map_err(|kind| Error::new(&source.path, None, kind))?;
        let includer = Includer::new(source, &self.include_folders, files, self.limits.memory_bytes);
        let words = backend::compile(includer, stage, &defines, self.limits)?;
        Ok(Compiled::new(words, vec![("main".into(), stage)], files))
    }

    fn define_lines(&self) -> Result<String, ErrorKind> {
        let line = |(name, value): (&String, &String)| {
            let is_identifier = name.starts_with(|c: char| !c.is_ascii_digit())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            let is_one_line = value.chars().all(|c| matches!(c, ' '..='~' | '\t'))
                && !["\\", "/*", "//"].iter().any(|banned| value.contains(banned));
            if is_identifier && is_one_line {
                Ok(format!("#define {name} {value}\n"))
            } else {
                Err(ErrorKind::InvalidDefine { name: name.clone() })
            }
        };
        self.defines.iter().map(line).collect()
    }
}

/// SPIR-V that has passed Khronos's validator. Only a [`Compiler`] makes one, and nothing can alter it.
///
/// The validator allows whatever some feature allows, such as the scalar block layout. Whether one
/// device has those features is for the code that creates the shader module to check. The
/// [crate's page](crate#bad-text) names the one kind of shader that is not validated.
///
/// ```compile_fail,E0451
/// let forged = vk_glsl::Compiled { words: vec![], entry_points: vec![], dependencies: vec![] };
/// ```
#[derive(Clone)]
pub struct Compiled {
    words: Vec<u32>,
    /// Never empty.
    entry_points: Vec<(String, Stage)>,
    dependencies: Vec<PathBuf>,
}

impl Compiled {
    fn new(words: Vec<u32>, entry_points: Vec<(String, Stage)>, files: &Files) -> Self {
        Self { words, entry_points, dependencies: files.found().map(Path::to_owned).collect() }
    }

    /// The SPIR-V module.
    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// The stage of its entry point, or of the first if there are several.
    pub fn stage(&self) -> Stage {
        self.entry_points[0].1
    }

    /// The name and the stage of each entry point. GLSL has one, called `main`.
    pub fn entry_points(&self) -> impl Iterator<Item = (&str, Stage)> {
        self.entry_points.iter().map(|(name, stage)| (name.as_str(), *stage))
    }

    /// Every path that was read, each once: the shader's, if it came from a file, then its includes and imports.
    pub fn dependencies(&self) -> &[PathBuf] {
        &self.dependencies
    }
}

impl fmt::Debug for Compiled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compiled")
            .field("entry_points", &self.entry_points)
            .field("dependencies", &self.dependencies)
            .finish_non_exhaustive()
    }
}
