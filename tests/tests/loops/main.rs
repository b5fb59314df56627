//! The render loops on well-behaved drivers: the `triangle` app, the book's listings and real window systems.
#![forbid(unsafe_code)]

mod app;
