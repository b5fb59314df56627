//! The `chapters` app: each chapter's picture, in every setting.
#![forbid(unsafe_code)]

mod app;
mod gallery;
mod hdr10;
mod modern;
mod radv;
mod reference;
mod reloading;
mod values;
