//! `vk_plus::image_file`, on files that the tests write.

#[cfg(all(feature = "ktx2", feature = "dds"))]
mod containers;
mod fixtures;
mod formats;
#[cfg(all(feature = "bmp", feature = "exr", feature = "tga", feature = "webp"))]
mod more_formats;
mod pixels;
mod png;
mod refusals;
#[cfg(all(feature = "ktx2", feature = "dds"))]
mod texture_files;
