//! What `slangc` prints: the files that it read, and its errors.

use std::io;
use std::path::{Path, PathBuf};
use std::process::ExitStatus;

use crate::error::{Error, ErrorKind};
use crate::files::read_bounded;

/// The number of the error for a module with nothing to run.
const NO_EXPORTED_SYMBOLS: &str = "57004";

pub(super) struct Log(String);

struct Fault<'a> {
    place: Option<(&'a str, u32)>,
    code: &'a str,
    message: &'a str,
    /// What stands beside the carets under the quoted line.
    label: &'a str,
}

impl<'a> Fault<'a> {
    /// `path(line): error 30015: message`, as releases before 2026 have it.
    fn of_one_line(line: &'a str) -> Option<Self> {
        let (place, rest) =
            ["): error ", "): fatal error ", "): internal error "].iter().find_map(|mark| line.split_once(mark))?;
        let ((path, number), (code, message)) = (place.rsplit_once('(')?, rest.split_once(": ")?);
        let number = number.split(',').next()?.parse().ok()?;
        Some(Self { place: Some((path, number)).filter(|_| number > 0), code, message, label: "" })
    }

    /// `error[E30015]: message`, and below it ` --> path:line:column` and a quotation.
    fn of_several_lines(line: &'a str, below: &[&'a str]) -> Option<Self> {
        let rest = line.trim_start_matches("fatal ").trim_start_matches("internal ").strip_prefix("error[E")?;
        let (code, message) = rest.split_once("]: ")?;
        let place = below.first().and_then(|line| {
            let (path, number) = line.trim_start().strip_prefix("--> ")?.rsplit_once(':')?.0.rsplit_once(':')?;
            Some((path, number.parse().ok()?))
        });
        let mut quotation = below.iter().skip(1).map_while(|line| line.split_once('|')).filter(|_| place.is_some());
        let carets = quotation.find(|(number, text)| number.trim().is_empty() && text.trim_start().starts_with('^'));
        Some(Self { place, code, message, label: carets.map_or("", |(_, text)| text.trim_matches(['^', ' ', '.'])) })
    }
}

impl Log {
    pub fn read(path: &Path) -> io::Result<Self> {
        Ok(Self(String::from_utf8_lossy(&read_bounded(path)?).into_owned()))
    }

    fn faults(&self) -> Vec<Fault<'_>> {
        let lines: Vec<_> = self.0.lines().collect();
        let fault =
            |at: usize| Fault::of_several_lines(lines[at], &lines[at + 1..]).or_else(|| Fault::of_one_line(lines[at]));
        (0..lines.len()).filter_map(fault).collect()
    }

    /// The files in the notes of `-output-includes`, and those that have errors.
    pub fn files_read(&self) -> Vec<PathBuf> {
        let notes = self.0.lines().filter(|line| line.trim_start_matches("(0): ").starts_with("note"));
        let noted =
            notes.filter_map(|note| note.split_once(": include ")?.1.trim().strip_prefix('\'')?.strip_suffix('\''));
        noted.chain(self.faults().into_iter().filter_map(|fault| Some(fault.place?.0))).map(PathBuf::from).collect()
    }

    /// Each path at which an import or an include that is missing would be found.
    pub fn files_missed(&self, include_folders: &[PathBuf]) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for Fault { place, message, label, .. } in self.faults() {
            let quoted = [label, message].into_iter().find_map(|text| {
                let (before, rest) = text.split_once(" '")?;
                rest.rsplit_once('\'').filter(|_| before.ends_with("file"))
            });
            let (Some((importer, _)), Some((name, _))) = (place, quoted) else { continue };
            for folder in Path::new(importer).parent().into_iter().chain(include_folders.iter().map(PathBuf::as_path)) {
                // `import a_b` also finds `a-b.slang`.
                paths.extend([folder.join(name), folder.join(name.replace('_', "-"))]);
            }
        }
        paths
    }

    pub fn first_error(&self, shader: &Path) -> Option<Error> {
        let Fault { place, code, message, label } = self.faults().into_iter().next()?;
        let kind = match () {
            () if code == NO_EXPORTED_SYMBOLS => ErrorKind::NoEntryPoint,
            () if label.is_empty() => ErrorKind::Compile { message: message.into() },
            () if label.starts_with(message) => ErrorKind::Compile { message: label.into() },
            () => ErrorKind::Compile { message: format!("{message}: {label}") },
        };
        Some(Error::new(place.map_or(shader, |(path, _)| Path::new(path)), place.map(|(_, line)| line), kind))
    }

    /// What there is to say of a failure with no error.
    pub fn summary(&self, status: ExitStatus) -> String {
        let said = self.0.lines().find(|line| !line.trim().is_empty() && !line.starts_with("note"));
        said.map_or_else(|| status.to_string(), |line| format!("{status}: {line:.300}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_on_one_line_gives_its_place() {
        let log =
            Log("C:\\a (1)\\b.slang(3): warning 1: no\r\nC:\\a (1)\\b.slang(12): error 30015: undefined 'y'.\r\n"
                .into());
        assert_eq!(log.first_error(Path::new("a")).unwrap().to_string(), "C:\\a (1)\\b.slang:12: undefined 'y'.");
    }
}
