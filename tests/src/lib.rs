//! The test harness: it runs a test's body, or a program, in a process of its own on each real driver, under the
//! validation layer. Any message, crash or hang fails the test.
#![forbid(unsafe_code)]

mod desktop;
mod expect;
mod picture;
mod process;
mod random;
mod setup;
mod triangle;
mod view;
mod x11_client;

pub use desktop::{Desktop, EXTENT_RACE, await_compositor, compositor_input, quit_compositor, wait_until};
pub use expect::{invalid, mismatched, out_of_order, refused, unsupported};
pub use picture::{Picture, difference, encode_srgb};
pub use process::{Finished, Running, example, program};
pub use random::random_runs;
pub use setup::{Bench, Driver, Lab, builder, headless, root, slangc, window};
pub use triangle::{LOOPS, Triangle, assert_triangle};
pub use view::View;
pub use x11_client::X11Client;
