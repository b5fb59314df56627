//! The EasyVulkan conveniences in safe Rust.
//!
//! - [`image_file`] decodes PNG, JPEG and Radiance HDR files into pixels for textures.

#![forbid(unsafe_code)]

pub mod image_file;
