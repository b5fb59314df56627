//! The Vulkan drivers that a side can run on.

use std::env;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use workload::Job;

/// Names the folder that holds RADV, its manifest and its shim.
const RADV_FOLDER: &str = "BENCH_RADV";
const RADV_MODEL: &str = "navi21";
/// What the shim prints at every start.
pub const SHIM_CHATTER: &str = "DRM_IOCTL_GET_CAP: unhandled 0x10";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Driver {
    /// The driver that the runner's own environment names, which `./dev bench` makes lavapipe.
    #[default]
    Lavapipe,
    /// The lavapipe that comes with RADV, which has descriptor indexing.
    Lavapipe25,
    /// AMD's real driver, over a shim in place of the kernel. It encodes every command, and nothing runs them.
    Radv,
}

impl Driver {
    /// The lavapipe that can do a job.
    pub fn lavapipe_for(job: Job) -> Self {
        if matches!(job, Job::Bindless { .. } | Job::WriteSlots { .. }) { Self::Lavapipe25 } else { Self::Lavapipe }
    }

    pub fn draws_pixels(self) -> bool {
        self != Self::Radv
    }

    /// Makes this the only driver that `command` finds.
    pub fn select(self, command: &mut Command) -> Result<()> {
        if self != Self::Lavapipe {
            let manifest = if self == Self::Radv { "radv.json" } else { "lavapipe.json" };
            let folder = env::var_os(RADV_FOLDER).map(PathBuf::from).filter(|folder| folder.join(manifest).exists());
            let folder = folder.context("Mesa 25 is missing; ./dev bench unpacks it on a system with apt")?;
            command.env("VK_DRIVER_FILES", folder.join(manifest)).env("LD_LIBRARY_PATH", &folder);
        }
        if self == Self::Radv {
            // The loader splits this variable at spaces, so the shim is found by the library path.
            command.env("LD_PRELOAD", "libamdgpu_noop_drm_shim.so").env("AMDGPU_GPU_ID", RADV_MODEL);
        }
        Ok(())
    }
}
