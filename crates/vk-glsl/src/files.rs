//! Reads files, and remembers enough to tell later whether reading them would give something else.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use crate::error::{Error, ErrorKind};
use crate::limits::MAX_FILE_BYTES;
use crate::source::Source;

/// Two writes this close together can share a timestamp: FAT counts in steps of two seconds.
const TIMESTAMP_STEP: Duration = Duration::from_secs(3);

/// Every path that one compilation tried. Those that were missing count too, since a file that
/// appears there changes the result.
#[derive(Debug, Default)]
pub(crate) struct Files {
    snapshots: Vec<Snapshot>,
    paths: HashSet<PathBuf>,
    /// Whether another program may have read a file as it was before its snapshot.
    is_stale: bool,
}

impl Files {
    /// Loads a shader, which the program named and may be a pipe.
    pub fn load(&mut self, path: &Path) -> Result<Source, Error> {
        self.load_with(path, read_bounded)
    }

    /// Loads a file that a shader's text named.
    pub fn load_include(&mut self, path: &Path) -> Result<Source, Error> {
        self.load_with(path, read_regular)
    }

    fn load_with(&mut self, path: &Path, read: Reader) -> Result<Source, Error> {
        let (snapshot, bytes) = Snapshot::take(path, read);
        if self.paths.insert(path.to_owned()) {
            self.snapshots.push(snapshot);
        }
        match bytes {
            Err(cause) => Err(Error::new(path, None, ErrorKind::Io(cause))),
            Ok(bytes) if bytes.len() as u64 > MAX_FILE_BYTES => Err(Error::new(path, None, ErrorKind::TooLarge)),
            Ok(bytes) => Source::from_bytes(path, &bytes),
        }
    }

    /// Notes a path that another program has tried since `start`.
    pub fn note_read_since(&mut self, path: &Path, start: SystemTime) {
        if self.paths.insert(path.to_owned()) {
            let (snapshot, _) = Snapshot::take(path, read_regular);
            let modified = Stamp::of(path).and_then(|stamp| stamp.modified);
            self.is_stale |= modified.is_some_and(|time| (start..=SystemTime::now()).contains(&time));
            self.snapshots.push(snapshot);
        }
    }

    /// The paths that could be read, in the order of first use.
    pub fn found(&self) -> impl Iterator<Item = &Path> {
        self.snapshots.iter().filter(|snapshot| snapshot.contents.is_some()).map(|snapshot| snapshot.path.as_path())
    }

    pub fn changed(&mut self) -> bool {
        self.is_stale || self.snapshots.iter_mut().any(Snapshot::changed)
    }
}

type Reader = fn(&Path) -> io::Result<Vec<u8>>;

#[derive(Debug)]
struct Snapshot {
    path: PathBuf,
    read: Reader,
    stamp: Option<Stamp>,
    contents: Option<Vec<u8>>,
    /// Whether any later change is sure to alter `stamp`.
    settled: bool,
}

impl Snapshot {
    fn take(path: &Path, read: Reader) -> (Self, io::Result<Vec<u8>>) {
        // Stamped first, so that a write during the read shows as a change.
        let stamp = Stamp::of(path);
        let old_enough = stamp.as_ref().is_none_or(Stamp::is_old);
        let bytes = read(path);
        let contents = bytes.as_ref().ok().cloned();
        // A file that exists but cannot be read may be locked by the editor: keep trying.
        let settled = old_enough && stamp.is_some() == contents.is_some();
        (Self { path: path.to_owned(), read, stamp, contents, settled }, bytes)
    }

    fn changed(&mut self) -> bool {
        if self.settled && Stamp::of(&self.path) == self.stamp {
            return false;
        }
        let (now, _) = Self::take(&self.path, self.read);
        let changed = now.contents != self.contents;
        if !changed {
            *self = now;
        }
        changed
    }
}

#[derive(Debug, PartialEq)]
struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    /// Tells apart a file that was renamed into place with the old one's modification time.
    created: Option<SystemTime>,
}

impl Stamp {
    fn of(path: &Path) -> Option<Self> {
        let metadata = fs::metadata(path).ok()?;
        Some(Self { length: metadata.len(), modified: metadata.modified().ok(), created: metadata.created().ok() })
    }

    fn is_old(&self) -> bool {
        let age = self.modified.max(self.created).and_then(|time| time.elapsed().ok());
        age.is_some_and(|age| age > TIMESTAMP_STEP)
    }
}

/// Reads up to one byte past the limit.
pub(crate) fn read_bounded(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// Reads only what cannot keep a reader waiting, as a pipe or a terminal can.
fn read_regular(path: &Path) -> io::Result<Vec<u8>> {
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other("this is a folder, a pipe or a device, and only a file can be included"));
    }
    // The kernel's endless files give their length as zero.
    if metadata.len() == 0 { Ok(Vec::new()) } else { read_bounded(path) }
}
