//! The one error type, and the helpers that fill it in.

use std::fmt;
use std::panic::Location;

use ash::vk;

/// The result of a fallible call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`], for programs that recover from some of them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// `GraphicsBase` has not been started or has shut down, or the window has been closed.
    NotRunning,
    /// `GraphicsBase` was started while it was running.
    AlreadyRunning,
    /// The Vulkan loader is not installed.
    NoLoader,
    /// The loader found no Vulkan driver.
    NoDriver,
    /// No device can do what was asked, or none has the given name or index.
    NoDevice,
    /// There is no display, or the window system refused a call.
    WindowSystem,
    /// A layer, extension, feature, format or usage is not available.
    Unsupported,
    /// A size, offset, count, flag or format breaks a rule of Vulkan or a limit of the device.
    InvalidArgument,
    /// An object is in the wrong state for the call.
    InvalidState,
    /// The GPU, an open recording or another thread is still using the object.
    InUse,
    /// The object belongs to a retired swapchain or a former device.
    Retired,
    /// A shader is malformed, or disagrees with what it is combined with.
    Shader,
    /// Host or device memory ran out. The objects are as they were, and the call may be tried again.
    OutOfMemory,
    /// The device is lost. `GraphicsBase::recreate_device` makes a new one.
    DeviceLost,
    /// The driver failed in another way; [`Error::code`] says how.
    Driver,
    /// A file could not be read, decoded or written.
    File,
    /// A barrier, an image layout or an ownership transfer is wrong or missing. Either no barrier could mend that, or
    /// [`strict_barriers`](crate::GraphicsBaseBuilder::strict_barriers) is on.
    Synchronization,
}

/// What was attempted, which rule it broke, how to mend it, and where the call was made.
///
/// `Debug` prints the same text as `Display`, so `main` can return it.
pub struct Error(Box<Details>);

struct Details {
    kind: ErrorKind,
    action: &'static str,
    problem: String,
    remedy: String,
    code: Option<vk::Result>,
    location: &'static Location<'static>,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// Makes an error that reads "cannot `action`: `problem`. To fix: `remedy`".
    #[cold]
    #[track_caller]
    pub fn new(kind: ErrorKind, action: &'static str, problem: impl fmt::Display, remedy: impl fmt::Display) -> Self {
        Self(Box::new(Details {
            kind,
            action,
            problem: problem.to_string(),
            remedy: remedy.to_string(),
            code: None,
            location: Location::caller(),
            source: None,
        }))
    }

    /// Attaches the error that caused this one.
    #[must_use]
    pub fn with_source(mut self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.source = Some(Box::new(source));
        self
    }

    /// The class of the error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What was attempted, such as "submit to a queue".
    pub fn action(&self) -> &str {
        self.0.action
    }

    /// The rule that was broken, with its numbers and names.
    pub fn problem(&self) -> &str {
        &self.0.problem
    }

    /// How to mend it.
    pub fn remedy(&self) -> &str {
        &self.0.remedy
    }

    /// The driver's own code, if the driver reported the failure.
    pub fn code(&self) -> Option<vk::Result> {
        self.0.code
    }

    /// The file and line of the call that failed.
    pub fn location(&self) -> &'static Location<'static> {
        self.0.location
    }

    /// Puts a likelier remedy ahead of its own.
    #[cold]
    pub(crate) fn rather(mut self, remedy: &str) -> Self {
        self.0.remedy = format!("{remedy}; otherwise {}", self.0.remedy);
        self
    }

    /// Names the public call that this error is leaving.
    #[cold]
    pub(crate) fn during(mut self, action: &'static str, location: &'static Location<'static>) -> Self {
        self.0.action = action;
        self.0.location = location;
        self
    }
}

impl From<vk::Result> for Error {
    #[cold]
    #[track_caller]
    fn from(code: vk::Result) -> Self {
        use vk::Result as Code;
        let (kind, remedy) = match code {
            Code::ERROR_OUT_OF_HOST_MEMORY
            | Code::ERROR_OUT_OF_DEVICE_MEMORY
            | Code::ERROR_OUT_OF_POOL_MEMORY
            | Code::ERROR_FRAGMENTATION
            | Code::ERROR_FRAGMENTED_POOL
            | Code::ERROR_TOO_MANY_OBJECTS => (ErrorKind::OutOfMemory, "drop some objects and try again"),
            Code::ERROR_DEVICE_LOST => {
                (ErrorKind::DeviceLost, "call `GraphicsBase::recreate_device` and create your objects again")
            }
            Code::ERROR_INCOMPATIBLE_DRIVER => (
                ErrorKind::NoDriver,
                "install your GPU's Vulkan driver, or a software one (Debian: mesa-vulkan-drivers)",
            ),
            _ => (ErrorKind::Driver, "turn validation on for details, or update the driver"),
        };
        let mut error = Self::new(kind, "call Vulkan", format_args!("Vulkan returned VK_{code:?}"), remedy);
        error.0.code = Some(code);
        error
    }
}

#[cfg(feature = "glsl")]
impl From<vk_glsl::Error> for Error {
    #[cold]
    #[track_caller]
    fn from(error: vk_glsl::Error) -> Self {
        use vk_glsl::ErrorKind as Glsl;
        let (kind, remedy) = match error.kind() {
            Glsl::Io(_) | Glsl::TooLarge | Glsl::NotText { .. } => {
                (ErrorKind::File, "name a GLSL or Slang file that can be read")
            }
            Glsl::InvalidDefine { .. } => (ErrorKind::Shader, "change the call of `Compiler::define`"),
            Glsl::SlangcNotFound { .. } => (ErrorKind::File, "install Slang"),
            Glsl::CannotStart(_) => (ErrorKind::OutOfMemory, "try again once the system has room"),
            _ => (ErrorKind::Shader, "edit the file"),
        };
        Self::new(kind, "compile a shader", &error, remedy).with_source(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { action, problem, remedy, location, .. } = &*self.0;
        write!(f, "cannot {action}: {problem}. To fix: {remedy} (called at {}:{})", location.file(), location.line())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// Runs the body of a public call, and stamps any error with the action and the caller's line.
#[inline]
#[track_caller]
pub(crate) fn attempt<T>(action: &'static str, body: impl FnOnce() -> Result<T>) -> Result<T> {
    let location = Location::caller();
    body().map_err(|error| error.during(action, location))
}

/// An error of a kind, from two format strings: the problem, then after `;` the remedy.
macro_rules! fault {
    ($kind:ident, $problem:literal $(, $argument:expr)* ; $remedy:literal) => {
        $crate::error::Error::new(
            $crate::error::ErrorKind::$kind,
            "call vk-base",
            format_args!($problem $(, $argument)*),
            format_args!($remedy),
        )
    };
}

/// Returns a [`fault!`].
macro_rules! bail {
    ($($fault:tt)+) => { return Err($crate::error::fault!($($fault)+)) };
}

/// Returns a [`fault!`] unless the rule holds.
macro_rules! ensure {
    ($rule:expr, $($fault:tt)+) => {
        let holds: bool = $rule;
        if !holds {
            $crate::error::bail!($($fault)+);
        }
    };
}

pub(crate) use {bail, ensure, fault};
