//! From a `.gltf` or `.glb` file to a [`Model`].
//!
//! The `gltf` crate parses the file. Its readers and its validation trust the file's numbers in places, and can panic,
//! so this module takes the parsed JSON and checks each number where it is used.
//!
//! Time and memory are linear in the size of the files: each buffer, accessor and image is read once however often it
//! is named, and a budget stops a small file that describes a huge model.

mod accessor;
mod animations;
mod budget;
mod document;
mod error;
mod files;
mod materials;
mod meshes;
mod nodes;
mod progress;

use std::path::Path;

use gltf::json::Index;
use gltf::json::validation::Checked;

pub use self::error::{Error, Result};
pub use self::progress::Progress;
use self::{accessor::Accessors, budget::Budget, error::broken, files::Files};
use crate::model::Model;

/// The extensions that the viewer knows. A file that requires another is refused.
pub const EXTENSIONS: [&str; 4] =
    ["KHR_texture_transform", "KHR_materials_emissive_strength", "KHR_materials_unlit", "KHR_mesh_quantization"];

/// Loads a model, and the files that it names.
pub fn open(path: &Path, progress: &Progress) -> Result<Model> {
    read(path, progress).map_err(|error| error.within(path.display()))
}

fn read(path: &Path, progress: &Progress) -> Result<Model> {
    progress.report("Reading", 0.0)?;
    let budget = Budget::new();
    let mut files = Files::beside(path, &budget);
    let (root, binary_chunk) = document::parse(&files.read(path)?)?;
    let accessors = Accessors::new(&root, files.buffers(&root, binary_chunk, progress)?, &budget);

    let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    let mut model = Model { name, ..Model::default() };
    for extension in root.extensions_used.iter().filter(|name| !EXTENSIONS.contains(&name.as_str())) {
        model.warnings.push(format!("the extension {extension} is ignored"));
    }
    materials::read(&root, &accessors, &mut files, &mut model, progress)?;
    meshes::read(&root, &accessors, &mut model, progress)?;
    nodes::read(&root, &accessors, &mut model)?;
    animations::read(&root, &accessors, &mut model, progress)?;
    model.warnings.dedup();
    Ok(model)
}

/// Converts each item of one of the file's lists. An error says which item it is about.
fn each<T, U>(kind: &str, list: &[T], mut convert: impl FnMut(usize, &T) -> Result<U>) -> Result<Vec<U>> {
    let convert = |(index, item)| convert(index, item).map_err(|error| error.within(format!("{kind} {index}")));
    list.iter().enumerate().map(convert).collect()
}

/// Checks an index into one of the file's lists.
fn check<T>(kind: &str, list: &[T], index: Index<T>) -> Result<usize> {
    if index.value() >= list.len() {
        return Err(broken(format!("{kind} {index} is out of range, since there are {}", list.len())));
    }
    Ok(index.value())
}

/// The item at an index.
fn get<'a, T>(kind: &str, list: &'a [T], index: Index<T>) -> Result<&'a T> {
    check(kind, list, index).map(|index| &list[index])
}

/// The value of an enumeration.
fn known<T>(property: &str, value: Checked<T>) -> Result<T> {
    match value {
        Checked::Valid(value) => Ok(value),
        Checked::Invalid => Err(broken(format!("its {property} is none that glTF 2.0 has"))),
    }
}

fn name_or_number(name: &Option<String>, kind: &str, index: usize) -> String {
    name.clone().filter(|name| !name.is_empty()).unwrap_or_else(|| format!("{kind} {index}"))
}
