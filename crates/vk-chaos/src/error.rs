//! What can go wrong.

use std::io;
use std::path::PathBuf;
use vk_chaos_protocol::ScenarioError;

/// Why the driver could not be set up, steered or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An unknown scenario, or an argument that does not fit.
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    /// There is no real driver to forward to.
    #[error("found no Vulkan driver to forward to; install one, or name its manifest with --driver or VK_DRIVER_FILES")]
    NoDriver,
    /// A real driver's manifest is unusable.
    #[error("cannot use the driver manifest {}: {reason}", path.display())]
    #[non_exhaustive]
    Manifest {
        /// The manifest.
        path: PathBuf,
        /// What is wrong with it.
        reason: String,
    },
    /// A file could not be written or read.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    File {
        /// What was attempted.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },
    /// The program left no report.
    #[error("there is no report in {}; the program never loaded a Vulkan driver", .0.display())]
    NoReport(PathBuf),
    /// [`Control::attach`](crate::Control::attach) was called outside the driver.
    #[error(
        "this process does not run under vk-chaos ({0}); start it with `vk-chaos run`, `Chaos::apply` or `Chaos::test`"
    )]
    NotAttached(String),
}

impl Error {
    pub(crate) fn file(action: &'static str, path: impl Into<PathBuf>) -> impl FnOnce(io::Error) -> Self {
        move |source| Self::File { action, path: path.into(), source }
    }
}
