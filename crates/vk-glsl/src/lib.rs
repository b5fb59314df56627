//! GLSL and [Slang](#slang) to SPIR-V for Vulkan 1.2, from a build script or at run time.
//!
//! GLSL's compiler is glslang, built from source with this crate: it needs a C++ compiler, and no
//! Vulkan SDK.
//!
//! # In a build script
//!
//! Add `vk-glsl` to `[build-dependencies]`, and make this the `main` of `build.rs`. A GLSL error is
//! then a build error with its file and line. [`build`] has the details.
//!
//! ```no_run
//! vk_glsl::build("shaders")
//! ```
//!
//! # At run time
//!
//! [`Compiler`] compiles once, and [`Watch`] compiles again after each edit.
//!
//! ```
//! use vk_glsl::{Compiler, Stage};
//!
//! let text = "#version 460\nvoid main() {\n    gl_Position = vec4(DEPTH);\n}\n";
//! let shader = Compiler::new().define("DEPTH", 0.5).compile_source("flat", Stage::Vertex, text)?;
//! assert_eq!(shader.words()[0], 0x0723_0203);
//!
//! let error = Compiler::new().compile_source("flat", Stage::Vertex, text).unwrap_err();
//! assert_eq!(error.to_string(), "flat:3: 'DEPTH' : undeclared identifier");
//! # Ok::<(), vk_glsl::Error>(())
//! ```
//!
//! # Files
//!
//! - **Stage.** It comes from the file's name or from `#pragma shader_stage(...)`; see [`Stage`].
//! - **Encoding.** UTF-8 and UTF-16 in either byte order, with or without a byte-order mark, and
//!   with LF, CRLF or CR line ends. Anything else is read as GBK, which also skips comments in
//!   Latin-1. Each form gives the same SPIR-V. A file holds at most [`MAX_FILE_BYTES`].
//! - **Includes.** `#include "name"` looks beside the file that says it and then in each
//!   [include folder](Compiler::include_folder); `#include <name>` looks in those folders only. No
//!   `#extension` line is needed. Include guards and `#pragma once` both work. Includes nest up to
//!   [`MAX_INCLUDE_DEPTH`] deep.
//!
//! The output is SPIR-V 1.5 with the entry point `main`. It is not optimised, keeps the names of
//! variables and blocks, and holds no path.
//!
//! # Slang
//!
//! A file whose name ends in `.slang` goes to `slangc`, which comes with the Vulkan SDK and with
//! [Slang's releases](https://github.com/shader-slang/slang/releases). The one that is used is that of
//! [`Compiler::slangc`], or else of the variable `SLANGC`, or else the first on `PATH` or in `$VULKAN_SDK/bin`.
//!
//! Each function with a `[shader("...")]` attribute becomes an [entry point](Compiled::entry_points) of one module,
//! under its own name. Defines, include folders, [`build`] and [`Watch`] work as for GLSL, and follow `import` too.
//! Matrices are stored by columns. The output is validated, and the limits below hold for `slangc` as well. On systems
//! other than Linux and Windows, only the limit by the clock does.
//!
//! # Bad text
//!
//! glslang crashes on some wrong shaders, writes invalid SPIR-V for others, and can be made to run
//! without end. So it runs in a process of its own, and Khronos's validator checks what it writes.
//!
//! | What happens | [`ErrorKind`] | To change the limit |
//! |---|---|---|
//! | It takes over 10 seconds of processor time | [`TimeLimit`](ErrorKind::TimeLimit) | [`Compiler::time_limit`] |
//! | It takes over 1 GiB of memory | [`MemoryLimit`](ErrorKind::MemoryLimit) | [`Compiler::memory_limit`] |
//! | It crashes | [`Crashed`](ErrorKind::Crashed) | |
//! | Its output is valid on no Vulkan device | [`InvalidOutput`](ErrorKind::InvalidOutput) | |
//!
//! The validator is that of SPIRV-Tools 2025.3, and cannot read a shader that uses a newer
//! extension, such as `GL_EXT_long_vector` or `GL_EXT_descriptor_heap`. Such a shader is passed on
//! unchecked. `vk-base` takes it only if its feature was enabled through an `unsafe` call.
//!
//! The process is a second copy of your executable, which turns into the compiler before `main`, so
//! there is nothing to install or to call. The constructors of its static objects and libraries do
//! run. It starts with the first compilation, serves later ones, and ends with your program. Threads
//! that compile at once have one each.
//!
//! That needs Linux or Windows, and this crate linked into an executable that may start itself. In a
//! shared library, in a set-user-ID program, in a sandbox that forbids it, and on other systems,
//! glslang runs on a thread of your process, with a warning to `log`. Its output is still validated,
//! but it has no limit of time or memory, and its crash is your program's.

#![deny(unsafe_code)]

mod backend;
mod build_script;
mod compiler;
mod diagnostic;
mod encoding;
mod error;
mod files;
mod include;
mod job;
mod limits;
mod slang;
mod source;
mod spirv;
mod stage;
mod translate;
#[allow(unsafe_code)]
mod validate;
mod watch;
mod worker;

pub use build_script::build;
pub use compiler::{Compiled, Compiler};
pub use error::{Error, ErrorKind};
pub use limits::{MAX_FILE_BYTES, MAX_INCLUDE_DEPTH};
pub use stage::Stage;
pub use watch::Watch;
