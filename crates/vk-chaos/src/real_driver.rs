//! Finds the real drivers that the loader would have used.

use crate::Error;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::{env, fs};
use vk_chaos_protocol::variable;

/// The shared libraries to choose from, joined as in `PATH`. The driver takes the one with the best device.
pub(crate) fn libraries(manifest: Option<&Path>) -> Result<OsString, Error> {
    let libraries = if let Some(manifest) = manifest {
        vec![library_of(manifest)?]
    } else if let Some(inherited) = set_variable(variable::REAL_DRIVERS) {
        // Under vk-chaos already, the loader's variables name the chaos driver itself.
        return Ok(inherited);
    } else {
        let (mut found, mut first_error) = (Vec::new(), None);
        for manifest in manifests() {
            match library_of(&manifest) {
                Ok(library) => found.push(library),
                Err(error) => first_error = first_error.or(Some(error)),
            }
        }
        if found.is_empty() {
            return Err(first_error.unwrap_or(Error::NoDriver));
        }
        found
    };
    env::join_paths(&libraries)
        .map_err(|error| Error::Manifest { path: libraries[0].clone(), reason: error.to_string() })
}

fn set_variable(name: &str) -> Option<OsString> {
    env::var_os(name).filter(|value| !value.is_empty())
}

fn manifests() -> Vec<PathBuf> {
    let places = match set_variable("VK_DRIVER_FILES").or_else(|| set_variable("VK_ICD_FILENAMES")) {
        Some(list) => env::split_paths(&list).collect(),
        None if cfg!(windows) => registered_manifests(),
        None => standard_folders(),
    };
    let mut manifests = Vec::new();
    for place in places {
        let Ok(entries) = fs::read_dir(&place) else {
            manifests.push(place);
            continue;
        };
        let mut files: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
        files.retain(|file| file.extension().is_some_and(|extension| extension == "json"));
        files.sort();
        manifests.extend(files);
    }
    manifests
}

fn standard_folders() -> Vec<PathBuf> {
    let home = env::home_dir().unwrap_or_default();
    let lists = [
        set_variable("XDG_CONFIG_HOME").unwrap_or_else(|| home.join(".config").into()),
        set_variable("XDG_CONFIG_DIRS").unwrap_or_else(|| "/etc/xdg".into()),
        "/etc".into(),
        set_variable("XDG_DATA_HOME").unwrap_or_else(|| home.join(".local/share").into()),
        set_variable("XDG_DATA_DIRS").unwrap_or_else(|| "/usr/local/share:/usr/share".into()),
    ];
    let folders = lists.iter().flat_map(env::split_paths).map(|root| root.join("vulkan/icd.d"));
    folders.filter(|folder| folder.is_dir()).collect()
}

/// Windows lists manifests in the registry, under each display adapter and under a Khronos key.
fn registered_manifests() -> Vec<PathBuf> {
    const ADAPTERS: &str = r"HKLM\SYSTEM\CurrentControlSet\Control\Class\{4d36e968-e325-11ce-bfc1-08002be10318}";
    let queries: [&[&str]; 2] =
        [&[ADAPTERS, "/s", "/v", "VulkanDriverName"], &[r"HKLM\SOFTWARE\Khronos\Vulkan\Drivers"]];
    let mut places = Vec::new();
    for query in queries {
        if let Ok(output) = std::process::Command::new("reg").arg("query").args(query).output() {
            let text = String::from_utf8_lossy(&output.stdout);
            let fields = text.lines().flat_map(|line| line.split("    "));
            places.extend(fields.filter(|field| field.ends_with(".json")).map(PathBuf::from));
        }
    }
    places
}

fn library_of(manifest: &Path) -> Result<PathBuf, Error> {
    let unusable = |reason: &dyn ToString| Error::Manifest { path: manifest.into(), reason: reason.to_string() };
    let text = fs::read(manifest).map_err(|error| unusable(&error))?;
    let json: serde_json::Value = serde_json::from_slice(&text).map_err(|error| unusable(&error))?;
    let library = json["ICD"]["library_path"].as_str().ok_or_else(|| unusable(&"it has no ICD.library_path"))?;
    // A bare file name is for the system to search; any other path starts at the manifest.
    if !library.contains(std::path::is_separator) {
        return Ok(library.into());
    }
    let library = std::path::absolute(manifest.with_file_name("").join(library)).map_err(|error| unusable(&error))?;
    if !library.is_file() {
        return Err(unusable(&format!("its library {} is missing", library.display())));
    }
    Ok(library)
}
