//! `vk-plus` and `vk-egui` on real drivers.
#![forbid(unsafe_code)]

#[path = "../../../crates/vk-plus/tests/image_file/containers.rs"]
mod containers;
mod families;
mod files;
mod gui;
mod image_parts;
mod passes;
#[path = "../../../crates/vk-plus/tests/image_file/png.rs"]
mod png;
mod queries;
mod shaders;
mod streaming;
mod texture_files;
mod textures;
mod uploads;
mod whole_uploads;

/// Runs `body` headless on both drivers.
#[track_caller]
fn on_each_driver(body: impl FnOnce() -> vk_base::Result<()>) {
    under(lab::Lab::new(), body);
}

#[track_caller]
fn under(lab: lab::Lab, body: impl FnOnce() -> vk_base::Result<()>) {
    lab.run(|| {
        let _guard = lab::builder().prefer_dedicated_compute_queue(true).start_headless([16, 16])?;
        body()
    });
}
