//! Answers glslang's `#include` requests.

use std::io;
use std::path::{Path, PathBuf};

use glslang::include::{IncludeHandler, IncludeResult, IncludeType};

use crate::error::{Error, ErrorKind};
use crate::files::Files;
use crate::limits::MAX_INCLUDE_DEPTH;
use crate::source::Source;

/// glslang knows an included file as this prefix and an index. Paths would not survive its `#line`
/// directives, nor be easy to find again in its log.
const LABEL_PREFIX: &str = "include-";

/// Why an `#include` failed.
pub(crate) enum Failure {
    /// The directive is at fault; only glslang knows its line.
    Directive(ErrorKind),
    /// The file that it names is at fault.
    File(Error),
}

struct Entry {
    source: Source,
    /// The same for every spelling of the file's path.
    identity: PathBuf,
}

impl Entry {
    fn new(source: Source) -> Self {
        let identity = source.path.canonicalize().unwrap_or_else(|_| source.path.clone());
        Self { source, identity }
    }
}

pub(crate) struct Includer<'a> {
    folders: &'a [PathBuf],
    files: &'a mut Files,
    /// The shader, and then one entry for each `#include` that was answered.
    entries: Vec<Entry>,
    /// Indices of the entries that are open, outermost first.
    open: Vec<usize>,
    pub failure: Option<Failure>,
}

impl<'a> Includer<'a> {
    pub fn new(shader: Source, folders: &'a [PathBuf], files: &'a mut Files) -> Self {
        Self { folders, files, entries: vec![Entry::new(shader)], open: vec![0], failure: None }
    }

    pub fn shader(&self) -> &Source {
        &self.entries[0].source
    }

    /// The file that glslang's log calls `label`.
    pub fn source(&self, label: &str) -> Option<&Source> {
        if label.parse::<u32>().is_ok() {
            return Some(self.shader());
        }
        let index: usize = label.strip_prefix(LABEL_PREFIX)?.parse().ok()?;
        Some(&self.entries.get(index)?.source)
    }

    fn find(&mut self, kind: IncludeType, name: &str) -> Result<Source, Failure> {
        let includer = self.open.last().map(|&index| &self.entries[index].source.path);
        let beside = includer.and_then(|path| path.parent()).filter(|_| kind == IncludeType::Local);
        // Shaders written on Windows should compile everywhere.
        let relative = name.replace('\\', "/");
        let folders = beside.into_iter().chain(self.folders.iter().map(PathBuf::as_path));
        let searched: Vec<_> = folders.map(|folder| folder.join(&relative)).collect();
        for path in &searched {
            match self.files.load(path) {
                Err(error) if is_absent(&error) => {}
                result => return result.map_err(Failure::File),
            }
        }
        Err(Failure::Directive(ErrorKind::IncludeNotFound { name: name.into(), searched }))
    }

    /// The cycle that opening `entry` would close. A file may be entered a second time, since its
    /// include guard then ends the matter.
    fn cycle(&self, entry: &Entry) -> Option<Vec<PathBuf>> {
        let open = || self.open.iter().map(|&index| &self.entries[index]);
        let mut visits = open().enumerate().filter(|(_, outer)| outer.identity == entry.identity);
        let ((first, _), (second, _)) = (visits.next()?, visits.next()?);
        Some(open().take(second + 1).skip(first).map(|outer| Path::to_owned(&outer.source.path)).collect())
    }

    fn enter(&mut self, kind: IncludeType, name: &str, depth: usize) -> Result<IncludeResult, Failure> {
        self.open.truncate(depth);
        let entry = Entry::new(self.find(kind, name)?);
        let index = self.entries.len();
        let name = format!("{LABEL_PREFIX}{index}");
        if entry.source.has_pragma_once() && self.entries.iter().any(|seen| seen.identity == entry.identity) {
            return Ok(IncludeResult { name, data: String::new() });
        }
        if let Some(chain) = self.cycle(&entry) {
            return Err(Failure::Directive(ErrorKind::IncludeCycle { chain }));
        }
        if depth > MAX_INCLUDE_DEPTH {
            return Err(Failure::Directive(ErrorKind::IncludeTooDeep));
        }
        let data = entry.source.text.clone();
        self.entries.push(entry);
        self.open.push(index);
        Ok(IncludeResult { name, data })
    }
}

impl IncludeHandler for Includer<'_> {
    fn include(&mut self, kind: IncludeType, name: &str, _: &str, depth: usize) -> Option<IncludeResult> {
        // glslang asks again as `<name>` when `"name"` fails; the first failure is the one to tell.
        if self.failure.is_some() {
            return None;
        }
        self.enter(kind, name, depth).map_err(|failure| self.failure = Some(failure)).ok()
    }
}

fn is_absent(error: &Error) -> bool {
    use io::ErrorKind::{NotADirectory, NotFound};
    matches!(error.kind(), ErrorKind::Io(cause) if matches!(cause.kind(), NotFound | NotADirectory))
}
