//! Why an image was refused.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Why an image was refused. It prints as `path: cause`.
///
/// ```
/// use vk_plus::image_file::{ErrorKind, Loader};
///
/// let error = Loader::new().decode(b"GIF89a").unwrap_err();
/// assert!(matches!(error.kind(), ErrorKind::UnknownFormat { .. }));
/// assert_eq!(error.to_string(), "image in memory: expected PNG, JPEG or Radiance HDR, but found GIF");
/// ```
pub struct Error {
    path: Option<PathBuf>,
    kind: ErrorKind,
}

impl Error {
    pub(super) fn new(path: Option<&Path>, kind: ErrorKind) -> Self {
        Self { path: path.map(Path::to_owned), kind }
    }

    /// The file, unless the image came from memory.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    /// The cause.
    pub fn kind(&self) -> &ErrorKind {
        &self.kind
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => write!(f, "{}: {}", path.display(), self.kind),
            None => write!(f, "image in memory: {}", self.kind),
        }
    }
}

/// The same as `Display`, since this is what `unwrap` and a failing `main` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl From<Error> for vk_base::Error {
    #[track_caller]
    fn from(error: Error) -> Self {
        let (kind, remedy) = match error.kind {
            ErrorKind::Io(_) => (vk_base::ErrorKind::File, "name a file that exists and can be read"),
            ErrorKind::DimensionLimit { .. } | ErrorKind::ByteLimit { .. } => {
                (vk_base::ErrorKind::File, "use a smaller image")
            }
            ErrorKind::ZeroSize { .. } | ErrorKind::WrongLength { .. } | ErrorKind::UnevenGrid { .. }
                if error.path.is_none() =>
            {
                (vk_base::ErrorKind::InvalidArgument, "make the sizes agree")
            }
            _ => (vk_base::ErrorKind::File, "save the image again as PNG, JPEG or Radiance HDR"),
        };
        Self::new(kind, "load an image", &error, remedy).with_source(error)
    }
}

#[cfg(feature = "image-files")]
pub(super) fn undecodable(reason: impl fmt::Display) -> ErrorKind {
    ErrorKind::Undecodable { reason: reason.to_string().trim().into() }
}

#[cfg(feature = "image-files")]
pub(super) fn classify(error: image::ImageError) -> ErrorKind {
    match error {
        image::ImageError::IoError(cause) if cause.kind() == io::ErrorKind::UnexpectedEof => ErrorKind::Truncated,
        image::ImageError::IoError(cause) => ErrorKind::Io(cause),
        other => undecodable(other),
    }
}

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file is missing or cannot be read.
    #[error("{0}")]
    Io(io::Error),
    /// The content is not PNG, JPEG or Radiance HDR.
    #[error("expected PNG, JPEG or Radiance HDR, but found {found}")]
    #[non_exhaustive]
    UnknownFormat {
        /// What it seems to be.
        found: String,
    },
    /// The file is empty, or ends before the image does.
    #[error("the file is truncated: it ends before the image does")]
    Truncated,
    /// The file is damaged, or uses a part of its format that the decoder lacks.
    #[error("cannot decode the image: {reason}")]
    #[non_exhaustive]
    Undecodable {
        /// What the decoder says.
        reason: String,
    },
    /// The width or the height is zero.
    #[error("the image is {}x{}, and the smallest is 1x1", .extent[0], .extent[1])]
    #[non_exhaustive]
    ZeroSize {
        /// Width and height.
        extent: [u32; 2],
    },
    /// A side is longer than [`Loader::max_dimension`](super::Loader::max_dimension).
    #[error("the image is {}x{}, but no side may exceed {limit} pixels; scale it down", .extent[0], .extent[1])]
    #[non_exhaustive]
    DimensionLimit {
        /// Width and height, as the header gives them.
        extent: [u32; 2],
        /// The longest side allowed.
        limit: u32,
    },
    /// The pixels would take more than [`Loader::max_bytes`](super::Loader::max_bytes).
    #[error(
        "the {}x{} image takes {bytes} bytes when decoded, over the limit of {limit}; scale it down \
         or raise Loader::max_bytes", .extent[0], .extent[1]
    )]
    #[non_exhaustive]
    ByteLimit {
        /// Width and height, as the header gives them.
        extent: [u32; 2],
        /// The size of the decoded pixels.
        bytes: u64,
        /// The most that is allowed.
        limit: u64,
    },
    /// The image does not divide into equal tiles.
    #[error("the {}x{} image does not divide into {} columns and {} rows", .extent[0], .extent[1], .grid[0], .grid[1])]
    #[non_exhaustive]
    UnevenGrid {
        /// Width and height.
        extent: [u32; 2],
        /// Columns and rows.
        grid: [u32; 2],
    },
    /// The data does not hold four values for each pixel.
    #[error("{}x{} RGBA pixels need four values each, but {length} values were given", .extent[0], .extent[1])]
    #[non_exhaustive]
    WrongLength {
        /// Width and height.
        extent: [u32; 2],
        /// The number of values given.
        length: usize,
    },
}
