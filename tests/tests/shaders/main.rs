//! Shaders against the device, their constants and each other: what is refused, and its nearest valid neighbour.

mod picker;
mod support;

mod bindless;
mod capabilities;
mod constants;
mod derived_layouts;
mod descriptor_pools;
mod extension_features;
mod features;
mod host_access;
mod limits;
mod mesh_draws;
mod mesh_pipelines;
mod messages;
mod push_descriptors;
mod rays;
mod reloading;
mod slang;
mod stages;
mod storage_formats;
