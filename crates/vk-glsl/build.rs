//! Compiles the SPIR-V validator, and the worker's few lines of C++.
//!
//! The validator's source is that of `spirv-tools-sys`. That crate can only build it together with the optimiser,
//! file by file, which takes longer than all of glslang. It does not say where its source lies, so this looks.

use std::path::{Path, PathBuf};
use std::{env, fs};

const PACKAGE: &str = "spirv-tools-sys";
/// As in Cargo.toml.
const VERSION: &str = "0.13.3";
const SOURCE_VARIABLE: &str = "VK_GLSL_SPIRV_TOOLS_SYS";

fn path_from(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).map(PathBuf::from)
}

/// The folders into which Cargo unpacks packages: this package's own, each registry's, and those of `cargo vendor`.
fn package_folders() -> Vec<PathBuf> {
    let own_paths: Vec<_> = ["CARGO_MANIFEST_DIR", "OUT_DIR"].into_iter().filter_map(path_from).collect();
    let mut folders: Vec<_> = own_paths.iter().filter_map(|path| path.parent()).map(Path::to_owned).collect();
    if let Some(home) = path_from("CARGO_HOME").or_else(|| Some(env::home_dir()?.join(".cargo"))) {
        folders
            .extend(fs::read_dir(home.join("registry/src")).into_iter().flatten().flatten().map(|entry| entry.path()));
    }
    folders.extend(own_paths.iter().flat_map(|path| path.ancestors()).map(|folder| folder.join("vendor")));
    folders
}

fn find_source() -> Option<PathBuf> {
    let names = [format!("{PACKAGE}-{VERSION}"), PACKAGE.into()];
    let found = package_folders().into_iter().flat_map(|folder| names.clone().map(|name| folder.join(name)));
    path_from(SOURCE_VARIABLE).into_iter().chain(found).find(|package| {
        fs::read_to_string(package.join("Cargo.toml"))
            .is_ok_and(|text| text.contains(&format!("version = \"{VERSION}\"")))
    })
}

fn main() {
    println!("cargo::rerun-if-changed=native");
    println!("cargo::rerun-if-env-changed={SOURCE_VARIABLE}");
    if env::var_os("DOCS_RS").is_some() {
        return;
    }
    let Some(source) = find_source() else {
        println!("cargo::error=cannot find the source of {PACKAGE} {VERSION}; set {SOURCE_VARIABLE} to its folder");
        return;
    };
    let includes = [
        "spirv-tools",
        "spirv-tools/include",
        "generated",
        "spirv-headers/include",
        "spirv-headers/include/spirv/unified1",
    ];
    let mut build = cc::Build::new();
    // Unoptimised, it still checks an ordinary shader in milliseconds.
    build.cpp(true).std("c++17").opt_level(0).debug(false).warnings(false);
    build.includes(includes.map(|folder| source.join(folder)));
    if build.get_compiler().is_like_msvc() {
        build.flag("/bigobj");
    } else {
        build.flag("-fno-exceptions").flag("-fno-rtti").flag("-w");
        if env::var_os("CARGO_CFG_WINDOWS").is_some() {
            build.flag("-Wa,-mbig-obj");
        }
    }
    build.files(["native/validator.cpp", "native/process.cpp"]).compile("vk_glsl_native");
}
