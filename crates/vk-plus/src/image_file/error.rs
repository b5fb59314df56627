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
/// assert!(error.to_string().starts_with("image in memory: expected PNG, "));
/// assert!(error.to_string().ends_with(" or Radiance HDR, but found GIF"));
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
            ErrorKind::NeedsTranscoding { .. } => (
                vk_base::ErrorKind::Unsupported,
                "transcode it beforehand to a format that the device has, as with `ktx transcode --target bc7`",
            ),
            ErrorKind::Unsupported { .. } => (vk_base::ErrorKind::Unsupported, "save it again in a more usual form"),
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
        image::ImageError::IoError(cause) => classify_io(cause),
        other => undecodable(other),
    }
}

#[cfg(feature = "image-files")]
pub(super) fn classify_io(cause: io::Error) -> ErrorKind {
    if cause.kind() == io::ErrorKind::UnexpectedEof { ErrorKind::Truncated } else { ErrorKind::Io(cause) }
}

#[cfg(any(feature = "ktx2", feature = "dds", feature = "exr"))]
pub(super) fn unsupported(found: impl fmt::Display) -> ErrorKind {
    ErrorKind::Unsupported { found: found.to_string() }
}

/// The kinds of file that a Cargo feature adds, each with whether it is on.
const OPTIONAL: [(&str, &str, bool); 6] = [
    ("TGA", "tga", cfg!(feature = "tga")),
    ("BMP", "bmp", cfg!(feature = "bmp")),
    ("WebP", "webp", cfg!(feature = "webp")),
    ("OpenEXR", "exr", cfg!(feature = "exr")),
    ("KTX2", "ktx2", cfg!(feature = "ktx2")),
    ("DDS", "dds", cfg!(feature = "dds")),
];

fn unknown_format(found: &str) -> String {
    let others: String = OPTIONAL.iter().filter(|(.., is_on)| *is_on).map(|(name, ..)| format!("{name}, ")).collect();
    match OPTIONAL.iter().find(|(name, ..)| name.eq_ignore_ascii_case(found)) {
        Some((.., true)) => format!("expected plain pixels, but found {found}; use `Loader::open_texture_file`"),
        Some((_, feature, false)) => {
            format!(
                "expected PNG, {others}JPEG or Radiance HDR, but found {found}, which needs the feature `{feature}` of vk-plus"
            )
        }
        None => format!("expected PNG, {others}JPEG or Radiance HDR, but found {found}"),
    }
}

/// The cause of an [`Error`].
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The file is missing or cannot be read.
    #[error("{0}")]
    Io(io::Error),
    /// The content is of no kind that the call reads, with the features that are on.
    #[error("{}", unknown_format(.found))]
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
    /// A KTX2 file holds Basis Universal, which no GPU can sample as it is.
    #[error("it holds Basis Universal as {found}, which needs transcoding")]
    #[non_exhaustive]
    NeedsTranscoding {
        /// Which kind.
        found: &'static str,
    },
    /// A KTX2, DDS or OpenEXR file has a format, a compression or a shape that is not read.
    #[error("it has {found}, which vk-plus does not read")]
    #[non_exhaustive]
    Unsupported {
        /// What that is.
        found: String,
    },
}
