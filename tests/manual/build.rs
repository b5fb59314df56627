//! Takes the guide's shaders and scene, and the Rust names that are set beside the book's, out of their pages.

use std::path::{Path, PathBuf};
use std::{env, fs};

use vk_glsl::{Compiler, Stage};

fn page(name: &str) -> String {
    let path = format!("../../docs/{name}");
    println!("cargo::rerun-if-changed={path}");
    fs::read_to_string(path).unwrap()
}

/// The listing whose first line names this file.
fn listing<'a>(page: &'a str, file: &str) -> &'a str {
    let start = page.find(&format!("// {file}\n")).unwrap_or_else(|| panic!("the guide has no {file}"));
    page[start..].split("```").next().unwrap()
}

/// Puts the shaders where `include_glsl!` looks for them.
fn compile_shaders(guide: &str, out: &Path) {
    fs::create_dir_all(out.join("vk-glsl")).unwrap();
    for (name, stage) in [("triangle.vert", Stage::Vertex), ("triangle.frag", Stage::Fragment)] {
        let shader = Compiler::new().compile_source(name, stage, listing(guide, &format!("shaders/{name}"))).unwrap();
        let bytes: Vec<u8> = shader.words().iter().flat_map(|word| word.to_le_bytes()).collect();
        fs::write(out.join(format!("vk-glsl/{name}.spv")), bytes).unwrap();
    }
}

/// A rustdoc link for each name in the tables' "Here" columns.
fn links(page: &str) -> String {
    let tables = page.split("\n\n").filter(|paragraph| paragraph.starts_with("| The book | Here |"));
    let cells = tables.flat_map(str::lines).map(|row| row.split('|').nth(2).unwrap());
    let (mut owner, mut links) = ("", String::new());
    for name in cells.flat_map(|cell| cell.split('`').skip(1).step_by(2)) {
        if let Some(method) = name.strip_prefix('.') {
            links += &format!("- [`{owner}::{method}`]\n");
        } else {
            owner = name.rsplit_once("::").map_or(name, |(owner, _)| owner);
            links += &format!("- [`{name}`]\n");
        }
    }
    assert!(!links.is_empty(), "the tables' heading has changed");
    links
}

fn main() {
    let (guide, out) = (page("guide.md"), PathBuf::from(env::var_os("OUT_DIR").unwrap()));
    compile_shaders(&guide, &out);
    fs::write(out.join("scene.rs"), listing(&guide, "src/lib.rs")).unwrap();
    fs::write(out.join("names.md"), links(&page("from-easyvulkan.md"))).unwrap();
    // A listing in testing.md starts the reader's program. It is only compiled, so the path need not exist.
    println!("cargo::rustc-env=CARGO_BIN_EXE_my-program=my-program");
}
