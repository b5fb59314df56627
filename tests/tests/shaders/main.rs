//! Shaders against the device, their constants and each other: what is refused, and its nearest valid neighbour.

mod support;

mod capabilities;
mod constants;
mod extension_features;
mod features;
mod host_access;
mod limits;
mod messages;
mod reloading;
mod stages;
mod storage_formats;
