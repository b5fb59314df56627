//! Answers glslang's `#include` requests.

use std::collections::{HashMap, HashSet};
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, ErrorKind};
use crate::files::Files;
use crate::job::{Include, Included, Includes};
use crate::limits::MAX_INCLUDE_DEPTH;
use crate::source::Source;

/// glslang knows an included file as this prefix and an index. Paths would not survive its `#line`
/// directives, nor be easy to find again in its log.
const LABEL_PREFIX: &str = "include-";

/// What remembering that a path has no file costs, beside the copies of the path. It bounds the number of those.
const ABSENCE_COST: u64 = 4 << 10;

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
    has_pragma_once: bool,
}

impl Entry {
    fn new(source: Source) -> Self {
        let identity = source.path.canonicalize().unwrap_or_else(|_| source.path.clone());
        Self { has_pragma_once: source.has_pragma_once(), source, identity }
    }

    /// What keeping it costs: its source, as much again for the file's bytes, and a sum that bounds the number of files.
    fn cost(&self) -> u64 {
        2 * self.source.bytes() as u64 + (64 << 10)
    }
}

pub(crate) struct Includer<'a> {
    folders: &'a [PathBuf],
    files: &'a mut Files,
    /// The shader, and then each file that it includes.
    entries: Vec<Entry>,
    /// Each path that was tried, and the index of its entry if it has a file.
    by_path: HashMap<PathBuf, Option<usize>>,
    kept_bytes: u64,
    memory_limit: u64,
    /// The identity of each file that glslang has been given.
    entered: HashSet<PathBuf>,
    /// Indices of the entries that are open, outermost first.
    open: Vec<usize>,
    pub failure: Option<Failure>,
}

impl<'a> Includer<'a> {
    pub fn new(shader: Source, folders: &'a [PathBuf], files: &'a mut Files, memory_limit: u64) -> Self {
        Self {
            folders,
            files,
            entries: vec![Entry::new(shader)],
            by_path: HashMap::new(),
            kept_bytes: 0,
            memory_limit,
            entered: HashSet::new(),
            open: Vec::new(),
            failure: None,
        }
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

    /// The index of the entry for the file that `include` names.
    fn find(&mut self, include: &Include) -> Result<usize, Failure> {
        let includer = self.open.last().map(|&index| &self.entries[index].source.path);
        let beside = includer.and_then(|path| path.parent()).filter(|_| include.is_quoted);
        // Shaders written on Windows should compile everywhere.
        let relative = include.name.replace('\\', "/");
        let folders = beside.into_iter().chain(self.folders.iter().map(PathBuf::as_path));
        let searched: Vec<_> = folders.map(|folder| folder.join(&relative)).collect();
        for path in &searched {
            match self.by_path.get(path) {
                Some(&Some(index)) => return Ok(index),
                Some(None) => continue,
                None => {}
            }
            match self.files.load_include(path) {
                Ok(source) => return self.keep(Entry::new(source)),
                Err(error) if is_absent(&error) => {
                    self.spend(3 * path.as_os_str().len() as u64 + ABSENCE_COST)?;
                    self.by_path.insert(path.clone(), None);
                }
                Err(error) => return Err(Failure::File(error)),
            }
        }
        Err(Failure::Directive(ErrorKind::IncludeNotFound { name: include.name.clone(), searched }))
    }

    fn spend(&mut self, bytes: u64) -> Result<(), Failure> {
        self.kept_bytes += bytes;
        if self.kept_bytes > self.memory_limit {
            return Err(Failure::Directive(ErrorKind::MemoryLimit { limit: self.memory_limit }));
        }
        Ok(())
    }

    fn keep(&mut self, entry: Entry) -> Result<usize, Failure> {
        self.spend(entry.cost())?;
        let index = self.entries.len();
        self.by_path.insert(entry.source.path.clone(), Some(index));
        self.entries.push(entry);
        Ok(index)
    }

    /// The cycle that opening `entry` would close. A file may be entered a second time, since its
    /// include guard then ends the matter.
    fn cycle(&self, entry: &Entry) -> Option<Vec<PathBuf>> {
        let open = || self.open.iter().map(|&index| &self.entries[index]);
        let mut visits = open().enumerate().filter(|(_, outer)| outer.identity == entry.identity);
        let ((first, _), (second, _)) = (visits.next()?, visits.next()?);
        Some(open().take(second + 1).skip(first).map(|outer| Path::to_owned(&outer.source.path)).collect())
    }

    fn enter(&mut self, include: &Include) -> Result<Included, Failure> {
        self.open.truncate(include.depth);
        let index = self.find(include)?;
        let entry = &self.entries[index];
        let label = format!("{LABEL_PREFIX}{index}");
        if entry.has_pragma_once && self.entered.contains(&entry.identity) {
            return Ok(Included { label, text: String::new() });
        }
        if let Some(chain) = self.cycle(entry) {
            return Err(Failure::Directive(ErrorKind::IncludeCycle { chain }));
        }
        if include.depth > MAX_INCLUDE_DEPTH {
            return Err(Failure::Directive(ErrorKind::IncludeTooDeep));
        }
        self.entered.insert(entry.identity.clone());
        self.open.push(index);
        Ok(Included { label, text: entry.source.text_for_glslang() })
    }
}

impl Includes for Includer<'_> {
    fn begin(&mut self) {
        self.entered = HashSet::from([self.entries[0].identity.clone()]);
        self.open = vec![0];
        self.failure = None;
    }

    fn answer(&mut self, include: &Include) -> Option<Included> {
        // glslang asks again as `<name>` when `"name"` fails; the first failure is the one to tell.
        if self.failure.is_some() {
            return None;
        }
        self.enter(include).map_err(|failure| self.failure = Some(failure)).ok()
    }
}

fn is_absent(error: &Error) -> bool {
    use io::ErrorKind::{NotADirectory, NotFound};
    matches!(error.kind(), ErrorKind::Io(cause) if matches!(cause.kind(), NotFound | NotADirectory))
}
