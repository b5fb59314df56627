//! The bytes behind URIs. Only local files and data URIs are read.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD;
use gltf::json::Root;
use percent_encoding::percent_decode_str;

use super::error::broken;
use super::{Budget, Error, Progress, Result, each};

/// Reads the files of one model, each once.
pub struct Files<'a> {
    folder: &'a Path,
    budget: &'a Budget,
    known: HashMap<PathBuf, Arc<Vec<u8>>>,
}

/// The scheme that a URI starts with. A single letter is a Windows drive.
fn scheme(uri: &str) -> Option<&str> {
    let is_allowed = |letter: char| letter.is_ascii_alphanumeric() || "+-.".contains(letter);
    uri.split_once(':').map(|(scheme, _)| scheme).filter(|scheme| scheme.len() > 1 && scheme.chars().all(is_allowed))
}

/// Whether a URI holds its data, and so is too long to show.
pub fn is_data(uri: &str) -> bool {
    scheme(uri).is_some_and(|scheme| scheme.eq_ignore_ascii_case("data"))
}

fn decode_data(uri: &str) -> Result<Vec<u8>> {
    let (header, data) = uri.split_once(',').ok_or_else(|| broken("its data URI has no comma"))?;
    let data = std::borrow::Cow::from(percent_decode_str(data));
    if !header.to_ascii_lowercase().ends_with(";base64") {
        return Ok(data.into_owned());
    }
    let digits = data.strip_suffix(b"==").or(data.strip_suffix(b"=")).unwrap_or(&data);
    STANDARD_NO_PAD.decode(digits).map_err(|error| broken(format!("its data URI is not base64: {error}")))
}

fn not_local(problem: String) -> Error {
    let problem = format!("{problem}, and only paths of local files and data URIs are loaded");
    Error::new(problem, "put the file beside the model, and name it by a relative path")
}

impl<'a> Files<'a> {
    pub fn beside(model: &'a Path, budget: &'a Budget) -> Self {
        Self { folder: model.parent().unwrap_or(Path::new("")), budget, known: HashMap::new() }
    }

    /// Reads a whole file.
    pub fn read(&self, path: &Path) -> Result<Vec<u8>> {
        let unreadable = |error| Error::new(error, "check the path, and keep a model's files together");
        // A device or a pipe may never end.
        let metadata = path.metadata().map_err(unreadable)?;
        if !metadata.is_file() {
            return Err(Error::new("it is not an ordinary file", "name a file, and not a folder or a device"));
        }
        // So may a file that the system makes up, which gives its length as 0.
        if metadata.len() == 0 {
            return Ok(Vec::new());
        }
        std::fs::read(path).map_err(unreadable).inspect(|bytes| self.budget.earn(bytes.len()))
    }

    /// What a URI of the model stands for. Two ways to name one file give the same bytes.
    pub fn fetch(&mut self, uri: &str) -> Result<Arc<Vec<u8>>> {
        if is_data(uri) {
            return decode_data(uri).map(Arc::new);
        }
        let path = self.locate(uri)?;
        let real_path = path.canonicalize().unwrap_or_else(|_| path.clone());
        if let Some(bytes) = self.known.get(&real_path) {
            return Ok(bytes.clone());
        }
        let bytes = Arc::new(self.read(&path).map_err(|error| error.within(path.display()))?);
        self.known.insert(real_path, bytes.clone());
        Ok(bytes)
    }

    fn locate(&self, uri: &str) -> Result<PathBuf> {
        if let Some(scheme) = scheme(uri) {
            return Err(not_local(format!("its URI has the scheme \"{scheme}\"")));
        }
        let [decoded, literal] = [&*percent_decode_str(uri).decode_utf8_lossy(), uri].map(|uri| uri.replace('\\', "/"));
        if decoded.starts_with("//") || decoded.starts_with("/??/") {
            return Err(not_local(format!("its URI \"{uri}\" names a host")));
        }
        // Some exporters do not escape, so a file may really be called "50%25.bin".
        let (decoded, literal) = (self.folder.join(decoded), self.folder.join(literal));
        Ok(if !decoded.exists() && literal.exists() { literal } else { decoded })
    }

    /// The bytes of each buffer, which are at least as many as the file says.
    pub fn buffers(
        &mut self,
        root: &Root,
        mut chunk: Option<Vec<u8>>,
        progress: &Progress,
    ) -> Result<Vec<Arc<Vec<u8>>>> {
        each("buffer", &root.buffers, |index, buffer| {
            progress.report_step("Reading", [0.05, 0.15], index, root.buffers.len())?;
            let bytes = match &buffer.uri {
                Some(uri) => self.fetch(uri)?,
                None => Arc::new(chunk.take().ok_or_else(|| broken("it has no URI, and no binary chunk is left"))?),
            };
            let (length, found) = (buffer.byte_length.0, bytes.len());
            if (found as u64) < length {
                return Err(broken(format!("it should have {length} bytes, and has only {found}")));
            }
            Ok(bytes)
        })
    }
}
