//! `build`, run as Cargo runs it: in a process of its own, with `OUT_DIR` set.

mod common;

use std::process::Command;
use std::{env, fs};

use common::{Folder, shader, slangc};

const FOLDERS: &str = "VK_GLSL_TEST_FOLDERS";

/// Runs the calling test again as the build script, and returns what it tells Cargo.
fn run_script(package: &Folder, folders: &str) -> Vec<String> {
    let output = Command::new(env::current_exe().unwrap())
        .args([std::thread::current().name().unwrap(), "--exact", "--nocapture"])
        .current_dir(package.path(""))
        .env(FOLDERS, folders)
        .env("SLANGC", slangc())
        .env("OUT_DIR", package.path("out"))
        .output()
        .unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
    let text = String::from_utf8(output.stdout).unwrap().replace('\\', "/");
    text.lines().filter_map(|line| line.strip_prefix("cargo::")).map(String::from).collect()
}

/// An empty package. In the process that `run_script` starts, this is the build script instead.
fn package() -> Folder {
    if let Ok(folders) = env::var(FOLDERS) {
        println!();
        folders.split(',').for_each(vk_glsl::build);
        std::process::exit(0);
    }
    Folder::new()
}

#[test]
fn shaders_are_compiled_and_everything_else_is_skipped() {
    let package = package();
    let shaders = [
        ("a.vert", shader("#include \"../outside.glsl\"\n#include \"part.vert\"")),
        ("后期 处理/b.frag.shader", shader("")),
        ("c.glsl", shader("#pragma shader_stage(compute)")),
    ];
    for (name, text) in &shaders {
        package.write(&format!("shaders/{name}"), text);
    }
    package.write("outside.glsl", "int outside;");
    for skipped in ["part.vert", "unused.glsl", ".hidden.vert", "a.vert.spv", "notes.md", "teapot.mesh"] {
        package.write(&format!("shaders/{skipped}"), "int part;");
    }
    package.write("more/d.comp", shader(""));
    package.write("out/vk-glsl/deleted.vert.spv", "stale");

    let told = run_script(&package, "shaders,more");
    let watched = ["shaders", "shaders/../outside.glsl", "shaders/part.vert", "more"];
    assert_eq!(told, watched.map(|path| format!("rerun-if-changed={path}")));
    for (name, _) in shaders {
        let expected = vk_glsl::Compiler::new().compile_file(package.path("shaders").join(name)).unwrap();
        let expected: Vec<_> = expected.words().iter().flat_map(|word| word.to_le_bytes()).collect();
        assert_eq!(fs::read(package.path(&format!("out/vk-glsl/{name}.spv"))).unwrap(), expected);
    }
    assert!(package.path("out/vk-glsl/d.comp.spv").exists());
    assert_eq!(fs::read_dir(package.path("out/vk-glsl")).unwrap().count(), 4);
}

#[test]
fn each_fault_is_one_line_for_cargo() {
    let package = package();
    package.write("shaders/a.vert", shader("#include \"bad.glsl\""));
    package.write("shaders/b.vert", shader("#include \"bad.glsl\""));
    package.write("shaders/bad.glsl", "\nint x = y;");
    package.write("shaders/empty.frag", "");
    package.write("shaders/other_tools.rgen", shader("int x = y;"));
    package.write("shaders/stageless.glsl", shader(""));
    package.write("shaders/twice.comp", shader(""));
    package.write("more/twice.comp", shader(""));
    let mut told = run_script(&package, "shaders,absent,more");
    told.retain(|line| !line.starts_with("rerun-if-changed="));
    let expected = [
        "warning=shaders/other_tools.rgen:",
        "warning=shaders/stageless.glsl: the shader's stage is unknown",
        "error=shaders/bad.glsl:2: 'y' : undeclared identifier",
        "error=shaders/empty.frag: no `#version`",
        "error=absent: ",
        "twice.comp.spv: two shader folders",
    ];
    assert_eq!(told.len(), expected.len(), "{told:#?}");
    assert!(told.iter().zip(expected).all(|(line, part)| line.contains(part)), "{told:#?}");
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "the lab's `slangc` is for Linux")]
fn slang_is_built_and_its_modules_are_skipped() {
    let package = package();
    let vertex = |value| format!("[shader(\"vertex\")] float4 corner() : SV_Position {{\n return {value}; }}");
    package.write("shaders/a.slang", format!("import lib;\n{}", vertex("one()")));
    package.write("shaders/lib.slang", "module lib;\n__include part;");
    package.write("shaders/part.slang", "implementing lib;\npublic float one() { return 1; }");
    package.write("shaders/unmarked.slang", "float4 corner() { return 1; }");
    package.write("shaders/wrong.slang", vertex("two"));
    let told = run_script(&package, "shaders");
    let expected = [
        "rerun-if-changed=shaders",
        "rerun-if-env-changed=SLANGC",
        "rerun-if-env-changed=VULKAN_SDK",
        "/shaders/lib.slang",
        "/shaders/part.slang",
        "warning=shaders/unmarked.slang: the file has no entry point",
        "warning=shaders/wrong.slang:2: undefined identifier 'two'",
    ];
    assert!(
        told.len() == expected.len() && told.iter().zip(expected).all(|(line, part)| line.contains(part)),
        "{told:#?}"
    );
    assert!(package.path("out/vk-glsl/a.slang.spv").exists());
    assert_eq!(fs::read_dir(package.path("out/vk-glsl")).unwrap().count(), 1);
}
