//! Puts the embedded driver where the Vulkan loader can find it.

use crate::Error;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fs};

static LIBRARY: &[u8] = include_bytes!(env!("VK_CHAOS_BUILT_DRIVER"));

/// The driver's files on disk.
pub(crate) struct Unpacked {
    pub library: PathBuf,
    pub manifest: PathBuf,
    pub portability_manifest: PathBuf,
}

/// Unpacks into the user's cache or, failing that, a fresh temporary folder.
pub(crate) fn driver() -> Result<&'static Unpacked, Error> {
    static UNPACKED: OnceLock<Unpacked> = OnceLock::new();
    if let Some(unpacked) = UNPACKED.get() {
        return Ok(unpacked);
    }
    let unpacked = match cache_folder().and_then(|folder| unpack_into(&folder).ok()) {
        Some(unpacked) => unpacked,
        None => tempfile::tempdir()
            .and_then(|folder| unpack_into(&folder.keep()))
            .map_err(Error::file("unpack the driver into", env::temp_dir()))?,
    };
    Ok(UNPACKED.get_or_init(|| unpacked))
}

fn cache_folder() -> Option<PathBuf> {
    let cache = env::var_os(if cfg!(windows) { "LOCALAPPDATA" } else { "XDG_CACHE_HOME" })
        .map(PathBuf::from)
        .filter(|path| path.is_absolute())
        .or_else(|| Some(env::home_dir()?.join(".cache")))?;
    let mut hasher = DefaultHasher::new();
    hasher.write(LIBRARY);
    Some(cache.join("vk-chaos").join(format!("{:016x}", hasher.finish())))
}

fn unpack_into(folder: &Path) -> io::Result<Unpacked> {
    let folder = std::path::absolute(folder)?;
    fs::create_dir_all(&folder)?;
    let library = place(&folder, &format!("vk_chaos{}", env::consts::DLL_SUFFIX), LIBRARY)?;
    let manifest = |name, portability: bool| {
        let json = serde_json::json!({
            "file_format_version": "1.0.1",
            "ICD": {
                "library_path": library.to_string_lossy(),
                "api_version": "1.3.0",
                "is_portability_driver": portability,
            },
        });
        place(&folder, name, json.to_string().as_bytes())
    };
    Ok(Unpacked {
        manifest: manifest("vk_chaos.json", false)?,
        portability_manifest: manifest("vk_chaos_portability.json", true)?,
        library,
    })
}

/// Other processes may be doing the same, so the file appears whole or not at all.
fn place(folder: &Path, name: &str, contents: &[u8]) -> io::Result<PathBuf> {
    let path = folder.join(name);
    let is_there = || fs::read(&path).is_ok_and(|found| found == contents);
    if !is_there() {
        let mut file = tempfile::NamedTempFile::new_in(folder)?;
        file.write_all(contents)?;
        if let Err(failure) = file.persist(&path)
            && !is_there()
        {
            return Err(failure.error);
        }
    }
    Ok(path)
}
