//! The calls and structures that Vulkan has, from the source of `ash`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::process::Command;

use crate::source::{Source, words};

/// Each call and structure by its name without a vendor, so that a promoted one counts once.
pub struct Api {
    /// In lower case, to meet the names of `ash`'s methods.
    calls: BTreeMap<String, String>,
    /// Those with an `sType`. The others are reached only through these or a call.
    structures: BTreeMap<String, String>,
}

fn ash_folder() -> PathBuf {
    let arguments = ["metadata", "--format-version=1", "--locked", "--filter-platform=host-tuple"];
    let output = Command::new(env!("CARGO")).args(arguments).current_dir(lab::root()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout).unwrap();
    let (_, package) = text.split_once(r#"{"name":"ash","version""#).expect("ash is a dependency");
    let path = package.split_once(r#""manifest_path":""#).and_then(|(_, rest)| rest.split('"').next()).unwrap();
    PathBuf::from(path.replace(r"\\", r"\")).with_file_name("src")
}

/// A vendor is two or more capitals at the end.
fn without_vendor(name: &str) -> &str {
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_uppercase());
    if name.len() - stem.len() > 1 { stem } else { name }
}

impl Api {
    pub fn of_ash() -> Self {
        let folder = ash_folder().join("vk");
        let read = |name| std::fs::read_to_string(folder.join(name)).unwrap();
        let (mut calls, mut structures) = (BTreeMap::new(), BTreeMap::new());
        for name in
            words(&(read("features.rs") + &read("extensions.rs"))).filter_map(|word| word.strip_prefix("PFN_vk"))
        {
            let stem = without_vendor(name);
            calls.extend([name, stem].map(|key| (key.to_lowercase(), format!("vk{stem}"))));
        }
        for rest in read("definitions.rs").split("TaggedStructure").skip(1) {
            if let ["for", name] = words(rest).take(2).collect::<Vec<_>>()[..] {
                structures.insert(name.to_owned(), format!("Vk{}", without_vendor(name)));
            }
        }
        Self { calls, structures }
    }

    /// The call or structure that a word names, as the specification or as `ash` spells it.
    pub fn find(&self, word: &str) -> Option<&str> {
        let word = word.strip_prefix("PFN_").unwrap_or(word);
        let found = if let Some(name) = word.strip_prefix("vk") {
            self.calls.get(&without_vendor(name).to_lowercase())
        } else if word.starts_with(char::is_lowercase) {
            self.calls.get(&word.trim_end_matches("_khr").trim_end_matches("_ext").replace('_', ""))
        } else {
            let name = word.strip_prefix("Vk").unwrap_or(word);
            // A word with no vendor, such as `Geometry`, is not an extension's structure.
            let stem = without_vendor(name);
            let is_meant = |(key, _): &(&String, _)| *key == name || (stem != name && without_vendor(key) == stem);
            self.structures
                .range(stem.to_owned()..)
                .take_while(|(key, _)| key.starts_with(stem))
                .find(is_meant)
                .map(|it| it.1)
        };
        found.map(String::as_str)
    }

    pub fn used_by(&self, source: &Source) -> BTreeSet<&str> {
        source.words().collect::<BTreeSet<_>>().into_iter().filter_map(|word| self.find(word)).collect()
    }
}
