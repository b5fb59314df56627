//! Compiling again after an edit.

use std::fmt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::compiler::{Compiled, Compiler};
use crate::error::Error;
use crate::files::Files;
use crate::slang::is_slang;

/// Tells when a shader file, or anything that it includes or imports, has changed.
///
/// It starts no thread and can be asked every frame: a check reads each file's metadata, and its
/// contents only if that differs or the file was written in the last three seconds. Saving the same
/// bytes again is no change. It follows paths, so an editor may save by renaming; a check in the
/// middle of such a save gives an error, and the next one the new shader.
///
/// ```no_run
/// use vk_glsl::{Compiler, Watch};
///
/// let mut watch = Watch::new(Compiler::new(), "shaders/sky.frag");
/// let mut shader = watch.compile()?;
/// loop {
///     match watch.poll() {
///         Some(Ok(edited)) => shader = edited,
///         Some(Err(error)) => eprintln!("{error}"), // once; the old shader stays in use
///         None => {}
///     }
///     // Draw a frame.
/// }
/// # Ok::<(), vk_glsl::Error>(())
/// ```
pub struct Watch {
    compiler: Compiler,
    path: PathBuf,
    /// What the last compilation read, if there has been one.
    files: Option<Files>,
}

impl Watch {
    /// Watches the shader at `path`, which need not exist yet.
    pub fn new(compiler: Compiler, path: impl Into<PathBuf>) -> Self {
        Self { compiler, path: path.into(), files: None }
    }

    /// The shader's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether any file differs from what the last compilation, failed or not, found there. An
    /// include that was missing and has appeared counts. True before the first compilation.
    pub fn changed(&mut self) -> bool {
        self.files.as_mut().is_none_or(Files::changed)
    }

    /// Compiles now, and from then on watches the files that this compilation needed.
    ///
    /// # Errors
    ///
    /// As for [`Compiler::compile_file`].
    pub fn compile(&mut self) -> Result<Compiled, Error> {
        let (before, started) = (self.files.take().unwrap_or_default(), SystemTime::now());
        let files = self.files.insert(Files::default());
        let outcome = self.compiler.compile_recording(&self.path, files);
        // After a failure, `slangc` does not name all that it read.
        if outcome.is_err() && is_slang(&self.path) {
            before.found().for_each(|path| files.note_read_since(path, started));
        }
        outcome
    }

    /// [Compiles](Self::compile) if anything has [changed](Self::changed).
    pub fn poll(&mut self) -> Option<Result<Compiled, Error>> {
        self.changed().then(|| self.compile())
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watch").field("path", &self.path).finish_non_exhaustive()
    }
}
