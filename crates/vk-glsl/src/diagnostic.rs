//! Turns glslang's log into an [`Error`].

use std::path::Path;

use crate::error::{Error, ErrorKind};
use crate::include::{Failure, Includer};

/// The log's first error, with the lines that continue it, as one line.
fn first_error(log: &str) -> Option<String> {
    let begins_entry =
        |line: &str| ["ERROR: ", "WARNING: ", "NOTE: ", "INTERNAL ERROR: "].iter().any(|mark| line.starts_with(mark));
    let mut lines = log.lines();
    let first = lines.find_map(|line| line.strip_prefix("ERROR: "))?;
    let rest = lines.take_while(|line| !begins_entry(line)).map(str::trim).filter(|line| !line.is_empty());
    Some(rest.fold(first.trim_end().to_owned(), |message, line| message + " " + line))
}

/// The first error in glslang's log.
pub(crate) struct Diagnostic {
    /// glslang's label for the file, and the line.
    place: Option<(String, u32)>,
    message: String,
}

impl Diagnostic {
    fn unplaced(message: &str) -> Self {
        Self { place: None, message: message.trim().into() }
    }

    pub fn bad_version(version_line: u32) -> Self {
        Self::at_version("Vulkan does not take this GLSL version or profile; write `#version 460`", version_line)
    }

    fn at_version(message: &str, version_line: u32) -> Self {
        Self { place: Some(("0".into(), version_line)), message: message.trim().into() }
    }

    pub fn from_log(log: &str, version_line: u32) -> Self {
        let first = first_error(log).unwrap_or_else(|| log.into());
        if first.starts_with("#version") || first.starts_with("version") {
            Self::at_version(&first, version_line)
        } else {
            Self::placed(&first).unwrap_or_else(|| Self::unplaced(&first))
        }
    }

    /// Parses `label:line: message`.
    fn placed(entry: &str) -> Option<Self> {
        let (place, message) = entry.split_once(": ")?;
        let (label, line) = place.rsplit_once(':')?;
        let message = message.trim_start_matches("'' :").trim().into();
        Some(Self { place: Some((label.into(), line.parse().ok()?)), message })
    }

    pub fn into_error(self, mut includer: Includer<'_>) -> Error {
        let Self { place, mut message } = self;
        let failure = includer.failure.take();
        let (path, line) = match &place {
            None => (includer.shader().path.as_path(), None),
            Some((label, line)) => {
                match includer.source(label) {
                    // The shader's own `#line` directive gave this name.
                    None => (Path::new(label), Some(*line)),
                    Some(source) => {
                        if let Some(stray) = source.stray_on(*line) {
                            let code = u32::from(stray);
                            message +=
                                &format!(" ('{stray}', U+{code:04X}, is not ASCII and may stand only in a comment)");
                        }
                        let last = source.last_line().filter(|last| last < line);
                        // Past the end, glslang trips over a declaration that it appends to every shader.
                        if last.is_some() && message.starts_with("syntax error") {
                            message = "unexpected end of file; is it truncated, or is a `}` or `;` missing?".into();
                        }
                        (source.path.as_path(), last.or(Some(*line)))
                    }
                }
            }
        };
        match failure {
            Some(Failure::File(error)) => error,
            Some(Failure::Directive(kind)) => Error::new(path, line, kind),
            None => Error::new(path, line, ErrorKind::Compile { message }),
        }
    }
}
