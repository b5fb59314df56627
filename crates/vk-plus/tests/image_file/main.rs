//! `vk_plus::image_file`, on files that the tests write.

mod fixtures;
mod formats;
mod pixels;
mod png;
mod refusals;
