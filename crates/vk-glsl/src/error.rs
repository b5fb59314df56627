//! What can go wrong, and where.

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, io};

use crate::limits::{MAX_FILE_BYTES, MAX_INCLUDE_DEPTH};
use crate::stage::Stage;

/// Why a shader did not compile. It prints as `path:line: cause`.
///
/// ```
/// use vk_glsl::{Compiler, ErrorKind};
///
/// let error = Compiler::new().compile_file("absent.vert").unwrap_err();
/// assert!(matches!(error.kind(), ErrorKind::Io(_)));
/// assert!(error.path().ends_with("absent.vert"));
/// ```
pub struct Error {
    path: PathBuf,
    line: Option<u32>,
    kind: ErrorKind,
}

impl Error {
    pub(crate) fn new(path: &Path, line: Option<u32>, kind: ErrorKind) -> Self {
        Self { path: path.to_owned(), line, kind }
    }

    /// The file at fault: the included one, if that is where the fault lies.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The line in [`path`](Self::path), counted from 1, unless the fault is the whole file's.
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.path.display())?;
        if let Some(line) = self.line {
            write!(f, ":{line}")?;
        }
        write!(f, ": {}", self.kind)
    }
}

/// The same as `Display`, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file is missing or cannot be read, or a build script cannot write it.
    #[error("{0}")]
    Io(io::Error),
    /// The file is larger than [`MAX_FILE_BYTES`].
    #[error("the file is over {} MiB, the limit for GLSL source", MAX_FILE_BYTES >> 20)]
    TooLarge,
    /// The file is not text.
    #[error("expected GLSL text in UTF-8, UTF-16 or GBK, but found {found}")]
    #[non_exhaustive]
    NotText {
        /// What it seems to be.
        found: &'static str,
    },
    /// A UTF-16 file stops within a character. Other cuts show as [`Compile`](Self::Compile) errors.
    #[error("the file is truncated: it ends in the middle of a UTF-16 character")]
    Truncated,
    /// The shader is empty, or does not begin with `#version`.
    #[error("no `#version` line comes first; a GLSL shader begins with one, such as `#version 460`")]
    MissingVersion,
    /// Neither the file's name nor a pragma gives the stage.
    #[error(
        "the shader's stage is unknown; end the file's name in .vert, .tesc, .tese, .geom, .frag, .comp, .task, .mesh, \
         .rgen, .rint, .rahit, .rchit, .rmiss or .rcall, or add a line such as `#pragma shader_stage(vertex)`"
    )]
    MissingStage,
    /// `#pragma shader_stage` names no [`Stage`].
    #[error(
        "`#pragma shader_stage{argument}` names no stage; write (vertex), (tesscontrol), \
         (tesseval), (geometry), (fragment), (compute), (task), (mesh), (raygen), (intersect), (anyhit), \
         (closest), (miss) or (callable)"
    )]
    #[non_exhaustive]
    UnknownStage {
        /// What follows `shader_stage`.
        argument: String,
    },
    /// `#pragma shader_stage` disagrees with the file's name, the caller or an earlier pragma.
    #[error("the pragma says {pragma}, but the file's name, the caller or an earlier pragma says {expected}")]
    #[non_exhaustive]
    StageConflict {
        /// The stage that was given first.
        expected: Stage,
        /// The stage in the pragma.
        pragma: Stage,
    },
    /// A [define](crate::Compiler::define) cannot be written as one `#define` line.
    #[error(
        "cannot define {name:?}: the name must be an identifier, and the value one line of ASCII with no comment or backslash"
    )]
    #[non_exhaustive]
    InvalidDefine {
        /// The macro's name.
        name: String,
    },
    /// An included file is in none of the places where it may be.
    #[error("cannot find the include \"{name}\"; {}", describe_search(.searched))]
    #[non_exhaustive]
    IncludeNotFound {
        /// The name in the directive.
        name: String,
        /// Each path that was tried.
        searched: Vec<PathBuf>,
    },
    /// Files include each other without end.
    #[error("include cycle: {}; remove one #include, or add `#pragma once`", join(.chain, " -> "))]
    #[non_exhaustive]
    IncludeCycle {
        /// The files in order; the first is also the last.
        chain: Vec<PathBuf>,
    },
    /// Includes nest deeper than [`MAX_INCLUDE_DEPTH`].
    #[error("includes nest more than {MAX_INCLUDE_DEPTH} deep")]
    IncludeTooDeep,
    /// The GLSL or the Slang is wrong.
    #[error("{message}")]
    #[non_exhaustive]
    Compile {
        /// What the compiler says of the first fault.
        message: String,
    },
    /// The compiler took the text, but what it wrote is not valid SPIR-V for Vulkan.
    #[error("the shader uses something that Vulkan does not allow; the SPIR-V validator says: {message}")]
    #[non_exhaustive]
    InvalidOutput {
        /// What the validator says of the first fault.
        message: String,
    },
    /// glslang crashed. The program is unharmed, and can compile again.
    #[error(
        "glslang crashed on this shader ({status}); it does so on some mistakes, such as a name \
         declared twice, so look at the last edit"
    )]
    #[non_exhaustive]
    Crashed {
        /// How its process ended.
        status: String,
    },
    /// Compiling took longer than [`Compiler::time_limit`](crate::Compiler::time_limit).
    #[error(
        "compiling took over {limit:?}; look for macros or includes that multiply, move large tables \
         to a buffer, or raise `Compiler::time_limit`"
    )]
    #[non_exhaustive]
    TimeLimit {
        /// The processor time that was allowed.
        limit: Duration,
    },
    /// Compiling took more memory than [`Compiler::memory_limit`](crate::Compiler::memory_limit).
    #[error(
        "compiling took over {} MiB of memory; look for huge arrays and for macros or includes that \
         multiply, or raise `Compiler::memory_limit`", .limit >> 20
    )]
    #[non_exhaustive]
    MemoryLimit {
        /// The bytes that were allowed.
        limit: u64,
    },
    /// The system has no process, thread or file handle left for the compiler.
    #[error("cannot start the compiler: {0}; free some memory, processes or open files and try again")]
    CannotStart(io::Error),
    /// A `.slang` file needs `slangc`, which is not installed, or not where it was said to be.
    #[error(
        "cannot find or run Slang's compiler, having tried {}; get `slangc` with the Vulkan SDK or from \
         https://github.com/shader-slang/slang/releases, and put it on PATH or name it in the variable SLANGC",
        join(.tried, " and ")
    )]
    #[non_exhaustive]
    SlangcNotFound {
        /// Each program that was tried. A bare name was looked for on `PATH`.
        tried: Vec<PathBuf>,
    },
    /// `slangc` crashed, or failed without naming an error.
    #[error("slangc failed ({message}); look at the last edit, or install another release of it")]
    #[non_exhaustive]
    SlangcFailed {
        /// How it ended, and the first thing that it said.
        message: String,
    },
    /// A `.slang` file has nothing to run, as is right for one that is only imported.
    #[error("the file has no entry point; mark a function, as with `[shader(\"vertex\")]`")]
    NoEntryPoint,
}

fn describe_search(searched: &[PathBuf]) -> String {
    if searched.is_empty() {
        "<...> looks only in include folders and none is set, so add one or write \"...\"".into()
    } else {
        format!("tried {}", join(searched, ", "))
    }
}

fn join(paths: &[PathBuf], separator: &str) -> String {
    let names: Vec<_> = paths.iter().map(|path| path.to_string_lossy()).collect();
    names.join(separator)
}
