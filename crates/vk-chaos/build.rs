//! Builds the driver's shared library, optimised, for the crate to embed.
//! Stable cargo cannot depend on a `cdylib`, so this runs a cargo of its own.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

fn variable(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("cargo sets {name}"))
}

fn main() {
    let crates = Path::new(&variable("CARGO_MANIFEST_DIR")).join("..");
    for source in ["vk-chaos-driver", "vk-chaos-protocol"] {
        println!("cargo::rerun-if-changed={}", crates.join(source).display());
    }
    let target = variable("TARGET");
    let target_dir = PathBuf::from(variable("OUT_DIR")).join("driver");
    let status = Command::new(variable("CARGO"))
        .args(["build", "--release", "--target", &target, "--manifest-path"])
        .arg(crates.join("vk-chaos-driver/Cargo.toml"))
        .arg("--target-dir")
        .arg(&target_dir)
        // The outer cargo holds the lock of its own build folder.
        .env("CARGO_BUILD_BUILD_DIR", &target_dir)
        .env("CARGO_PROFILE_RELEASE_OPT_LEVEL", "2")
        .env("CARGO_PROFILE_RELEASE_LTO", "off")
        // Clippy, sanitisers and coverage are meant for the outer build.
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .env_remove("CARGO_ENCODED_RUSTFLAGS")
        .env_remove("RUSTFLAGS")
        .status()
        .expect("cargo can be started");
    assert!(status.success(), "building vk-chaos-driver failed");

    let file = match variable("CARGO_CFG_TARGET_OS").as_str() {
        "windows" => "vk_chaos_driver.dll",
        "macos" => "libvk_chaos_driver.dylib",
        _ => "libvk_chaos_driver.so",
    };
    let library = target_dir.join(target).join("release").join(file);
    println!("cargo::rustc-env=VK_CHAOS_BUILT_DRIVER={}", library.display());
}
