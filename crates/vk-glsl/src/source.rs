//! One file's text, made ready for glslang, and the directives that are read before it runs.

use std::path::{Path, PathBuf};

use crate::encoding;
use crate::error::{Error, ErrorKind};
use crate::stage::Stage;

/// Stands for a non-ASCII character in code. glslang rejects both, but would quote a single byte of
/// the original, and its bindings panic on a log that is not UTF-8.
const STAND_IN: char = '$';

/// glslang reads the text twice, and its first pass joins a pragma's tokens with no space between them. It takes
/// these for an unknown pragma, and joins them into `STDGL` and a comment, which is a space to the second pass.
const STDGL_APART: &str = "STD GL / * * / ";

pub(crate) struct Source {
    pub path: PathBuf,
    /// Its lines are the file's lines.
    text: String,
    /// `text` with each byte of a comment turned into a space, so that offsets agree.
    code: String,
    /// The offset and the original of each [`STAND_IN`].
    strays: Vec<(usize, char)>,
}

/// A preprocessor line.
pub(crate) struct Directive<'a> {
    /// What follows the keyword, trimmed.
    pub argument: &'a str,
    /// The offset just past its line end.
    pub end: usize,
}

impl Source {
    pub fn from_bytes(path: &Path, bytes: &[u8]) -> Result<Self, Error> {
        let text = encoding::decode(bytes).map_err(|kind| Error::new(path, None, kind))?;
        Self::from_text(path, &text)
    }

    pub fn from_text(path: &Path, text: &str) -> Result<Self, Error> {
        let text = encoding::normalise(text).map_err(|kind| Error::new(path, None, kind))?;
        let mut source = Self { path: path.to_owned(), text: String::new(), code: String::new(), strays: Vec::new() };
        let mut rest = text.as_str();
        while let Some(first) = rest.chars().next() {
            let length = if let Some(length) = comment_length(rest) {
                source.text += &rest[..length];
                source.code += &" ".repeat(length);
                length
            } else if let Some(length) = source.quoted_length(rest) {
                source.text += &rest[..length];
                source.code += &rest[..length];
                length
            } else {
                source.push_code(first);
                first.len_utf8()
            };
            rest = &rest[length..];
        }
        Ok(source)
    }

    /// The length of the string or `<header name>` that `rest` begins with.
    fn quoted_length(&self, rest: &str) -> Option<usize> {
        let closer = match rest.as_bytes().first()? {
            b'"' => '"',
            b'<' if self.awaits_header_name() => '>',
            _ => return None,
        };
        let end = 1 + rest[1..].find([closer, '\n'])?;
        rest[end..].starts_with(closer).then_some(end + 1)
    }

    /// Whether the line so far is `#include`. That is so once in a line at most, which keeps the reading linear.
    fn awaits_header_name(&self) -> bool {
        let before_keyword = self.code.trim_end().strip_suffix("include");
        let before_hash =
            before_keyword.and_then(|code| code.trim_end_matches([' ', '\t', '\\', '\n']).strip_suffix('#'));
        before_hash
            .is_some_and(|code| code.trim_end_matches([' ', '\t']).bytes().next_back().is_none_or(|last| last == b'\n'))
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        self.text.capacity() + self.code.capacity() + self.strays.capacity() * size_of::<(usize, char)>()
    }

    /// What glslang reads. Offsets hold up to the first pragma.
    pub fn text_for_glslang(&self) -> String {
        let mut text = String::new();
        let mut copied = 0;
        for pragma in self.directives("pragma") {
            if let Some(rest) = pragma.argument.strip_prefix("STDGL")
                && rest.starts_with([' ', '\t', '\\'])
            {
                let start = self.code[..pragma.end].trim_end().len() - pragma.argument.len();
                text += &self.text[copied..start];
                text += STDGL_APART;
                copied = start + "STDGL".len();
            }
        }
        text + &self.text[copied..]
    }

    fn push_code(&mut self, character: char) {
        let ascii = match character {
            '\u{feff}' | '\u{200b}' => return,
            _ if character.is_ascii() => character,
            // Web pages and Chinese input methods leave spaces that only look like ASCII ones.
            _ if character.is_whitespace() => ' ',
            _ => {
                self.strays.push((self.text.len(), character));
                STAND_IN
            }
        };
        self.text.push(ascii);
        self.code.push(ascii);
    }

    /// The number of the line that ends at `end`, or that holds the byte before it.
    pub fn line_before(&self, end: usize) -> u32 {
        let earlier = &self.text.as_bytes()[..end.saturating_sub(1)];
        earlier.iter().fold(1, |line, &byte| line + u32::from(byte == b'\n'))
    }

    /// The number of the last line, unless a `#line` directive numbers the lines anew.
    pub fn last_line(&self) -> Option<u32> {
        self.directives("line").next().is_none().then(|| self.line_before(self.text.len()))
    }

    /// The first character on `line` that GLSL does not allow outside a comment.
    pub fn stray_on(&self, line: u32) -> Option<char> {
        let mut lines = self.text.split_inclusive('\n');
        let start: usize = lines.by_ref().take(line.checked_sub(1)? as usize).map(str::len).sum();
        let span = start..start + lines.next()?.len();
        self.strays.iter().find(|(offset, _)| span.contains(offset)).map(|&(_, stray)| stray)
    }

    fn directives<'a>(&'a self, keyword: &'a str) -> impl Iterator<Item = Directive<'a>> {
        let mut end = 0;
        self.code.split_inclusive('\n').filter_map(move |line| {
            end += line.len();
            let argument = line.trim().strip_prefix('#')?.trim_start().strip_prefix(keyword)?.trim_start();
            Some(Directive { argument, end })
        })
    }

    /// The `#version` line, if the code begins with one.
    pub fn version(&self) -> Option<Directive<'_>> {
        self.directives("version").next().filter(|version| !self.code[..version.end].trim().contains('\n'))
    }

    /// Whether this stands anywhere outside a comment.
    pub fn mentions(&self, text: &str) -> bool {
        self.code.contains(text)
    }

    pub fn has_pragma_once(&self) -> bool {
        self.directives("pragma").any(|pragma| pragma.argument == "once")
    }

    /// The stage on which `given` and every `#pragma shader_stage` agree.
    pub fn stage(&self, mut given: Option<Stage>) -> Result<Stage, Error> {
        for directive in self.directives("pragma") {
            let Some(argument) = directive.argument.strip_prefix("shader_stage") else {
                continue;
            };
            let fail = |kind| Error::new(&self.path, Some(self.line_before(directive.end)), kind);
            let pragma = Stage::from_pragma(argument.trim_matches(['(', ')', ' ', '\t']))
                .ok_or_else(|| fail(ErrorKind::UnknownStage { argument: argument.into() }))?;
            let expected = *given.get_or_insert(pragma);
            if expected != pragma {
                return Err(fail(ErrorKind::StageConflict { expected, pragma }));
            }
        }
        given.ok_or_else(|| Error::new(&self.path, None, ErrorKind::MissingStage))
    }
}

/// The length of the comment that `rest` begins with.
fn comment_length(rest: &str) -> Option<usize> {
    let end = if let Some(body) = rest.strip_prefix("/*") {
        body.find("*/").map(|at| at + "/**/".len())
    } else if rest.starts_with("//") {
        rest.match_indices('\n').map(|(at, _)| at).find(|&at| !rest[..at].ends_with('\\'))
    } else {
        return None;
    };
    Some(end.unwrap_or(rest.len()))
}
