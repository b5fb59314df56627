//! Takes the guide's shaders, scene and programs, and the Rust names that are set beside the tutorials', out of their pages.

use std::path::{Path, PathBuf};
use std::{env, fs};

use vk_glsl::{Compiler, Stage};

fn page(name: &str) -> String {
    let path = format!("../../docs/{name}");
    println!("cargo::rerun-if-changed={path}");
    fs::read_to_string(path).unwrap()
}

/// The listings whose first line names this file.
fn listings<'a>(page: &'a str, file: &str) -> Vec<&'a str> {
    let first_line = format!("// {file}\n");
    page.match_indices(&first_line).map(|(start, _)| page[start..].split("```").next().unwrap()).collect()
}

fn listing<'a>(page: &'a str, file: &str) -> &'a str {
    listings(page, file).pop().unwrap_or_else(|| panic!("the guide has no {file}"))
}

/// Writes the `src` folder that the reader has at each step. Its lines have the numbers that the guide's messages give.
fn write_steps(guide: &str, out: &Path) {
    let write = |step: &str, main: &str, edit: &dyn Fn(&str) -> String| {
        fs::create_dir_all(out.join(step).join("src")).unwrap();
        fs::write(out.join(step).join("src/main.rs"), edit(main)).unwrap();
        for file in ["src/mesh.rs", "src/model.rs", "src/texture.rs"] {
            // Each step is a module, not a crate.
            fs::write(out.join(step).join(file), edit(listing(guide, file)).replace("crate::", "super::")).unwrap();
        }
    };
    let [single, in_flight, transfer, mesh, ui] = listings(guide, "src/main.rs").try_into().unwrap();
    for (step, main) in [("single", single), ("in_flight", in_flight), ("transfer", transfer), ("ui", ui)] {
        write(step, main, &str::to_owned);
    }
    write("ring", mesh, &str::to_owned);
    // The mistakes that it asks the reader to make.
    let barrier = "recording.pipeline_barrier(&[Barrier::image(&image, Access::NONE";
    write("no_reset", single, &|code| code.replace("fence.wait_and_reset()", "fence.wait()"));
    write("no_barrier", mesh, &|code| code.replace(barrier, &format!("// {barrier}")));
    write("no_depth_test", ui, &|code| code.replace(".depth_test(vk::CompareOp::LESS)", ""));
}

/// Puts the shaders where `include_glsl!` looks for them.
fn compile_shaders(guide: &str, out: &Path) {
    fs::create_dir_all(out.join("vk-glsl")).unwrap();
    for name in ["triangle.vert", "triangle.frag", "model.vert", "model.frag"] {
        let stage = if name.ends_with("vert") { Stage::Vertex } else { Stage::Fragment };
        let shader = Compiler::new().compile_source(name, stage, listing(guide, &format!("shaders/{name}"))).unwrap();
        let bytes: Vec<u8> = shader.words().iter().flat_map(|word| word.to_le_bytes()).collect();
        fs::write(out.join(format!("vk-glsl/{name}.spv")), bytes).unwrap();
    }
}

/// A rustdoc link for each name in the tables' "Here" columns.
fn links(page: &str) -> String {
    let tables =
        page.split("\n\n").filter(|paragraph| paragraph.lines().next().is_some_and(|row| row.ends_with("| Here |")));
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
    write_steps(&guide, &out);
    fs::write(out.join("scene.rs"), listing(&guide, "src/lib.rs")).unwrap();
    fs::write(out.join("names.md"), links(&page("from-easyvulkan.md")) + &links(&page("from-other-tutorials.md")))
        .unwrap();
    // A listing in testing.md starts the reader's program. It is only compiled, so the path need not exist.
    println!("cargo::rustc-env=CARGO_BIN_EXE_my-program=my-program");
}
