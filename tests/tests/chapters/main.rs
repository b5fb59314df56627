//! The `chapters` app: each chapter's picture, in every setting.
#![forbid(unsafe_code)]

mod app;
mod gallery;
mod reference;
mod reloading;
mod values;
