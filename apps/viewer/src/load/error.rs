//! Why a file was refused.

use std::fmt::{self, Display};

/// The result of a step of loading.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file was refused, and what to do about it.
#[derive(Debug)]
pub struct Error {
    problem: String,
    remedy: &'static str,
}

impl Error {
    /// An error from its two halves.
    pub fn new(problem: impl Display, remedy: &'static str) -> Self {
        Self { problem: problem.to_string(), remedy }
    }

    /// Says which part of the model has the problem. Each caller adds its own, so they read from the outside in.
    pub fn within(self, part: impl Display) -> Self {
        Self::new(format!("{part}: {}", self.problem), self.remedy)
    }
}

/// The file breaks a rule of glTF.
pub(super) fn broken(problem: impl Display) -> Error {
    Error::new(problem, "correct the file, or export it again as glTF 2.0")
}

impl Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}. To fix: {}", self.problem, self.remedy)
    }
}

impl std::error::Error for Error {}

impl From<Error> for vk_base::Error {
    #[track_caller]
    fn from(error: Error) -> Self {
        Self::new(vk_base::ErrorKind::File, "load the model", error.problem, error.remedy)
    }
}
