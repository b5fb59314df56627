//! The library's code, as text.

use std::path::{Path, PathBuf};

/// The crates that programs link. `vk-glsl` makes no Vulkan call, and `vk-chaos` is a driver.
const CRATES: [&str; 2] = ["vk-base", "vk-plus"];

/// Each file's path, and its text without comments.
pub struct Source(Vec<(PathBuf, String)>);

pub fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}

fn without_comments(text: &str) -> String {
    text.lines().flat_map(|line| [line.split("//").next().unwrap_or_default(), "\n"]).collect()
}

impl Source {
    pub fn of_library() -> Self {
        let mut source = Self(Vec::new());
        CRATES.iter().for_each(|name| source.add_folder(&lab::root().join("crates").join(name).join("src")));
        source
    }

    pub fn of_text(text: &str) -> Self {
        Self(vec![(PathBuf::new(), without_comments(text))])
    }

    fn add_folder(&mut self, folder: &Path) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                self.add_folder(&path);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = without_comments(&std::fs::read_to_string(&path).unwrap());
                self.0.push((path, text));
            }
        }
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.0.iter().flat_map(|(_, text)| words(text))
    }

    /// Whether there is a `function`, a `module::function` or a `Type::function`.
    pub fn defines(&self, name: &str) -> bool {
        let (owner, function) = name.rsplit_once("::").map_or((None, name), |(owner, rest)| (Some(owner), rest));
        self.0.iter().any(|(path, text)| {
            let is_in_module = owner.is_none_or(|owner| path.file_stem().is_some_and(|stem| stem == owner));
            let mut item = "";
            text.lines().any(|line| {
                // `rustfmt` leaves only the first and the last line of an item at the margin.
                if line.starts_with(|letter: char| letter.is_alphabetic() || letter == '}') {
                    item = line;
                }
                let is_in_type = item.starts_with("impl") && words(item).any(|word| Some(word) == owner);
                (is_in_module || is_in_type) && words(line).skip_while(|&word| word != "fn").nth(1) == Some(function)
            })
        })
    }
}
