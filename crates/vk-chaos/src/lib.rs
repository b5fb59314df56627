//! Runs a Vulkan program on a driver that misbehaves as far as the specification allows.
//!
//! The driver is embedded in this crate. It sits beneath every layer and forwards to a real driver, so
//! validation judges the program against what it fakes. [`SCENARIOS`] lists what it can do.
//!
//! [`Chaos`] starts another process on it:
//!
//! ```no_run
//! let mut command = std::process::Command::new("vkcube");
//! let run = vk_chaos::Chaos::new().scenario("late,acquire-out-of-date=bursts").apply(&mut command)?;
//! assert!(command.args(["--c", "100"]).status()?.success());
//! assert!(run.report()?.created("Swapchain") > 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Control`] steers it from inside such a process, and [`Chaos::test`] makes one of a `#[test]`:
//!
//! ```no_run
//! # fn draw_frames(_: u32) {}
//! vk_chaos::Chaos::new().scenario("split-families").test(|control| {
//!     draw_frames(3);
//!     control.set("present-out-of-date=1").unwrap();
//!     draw_frames(3);
//!     assert_eq!(control.report().calls("vkDeviceWaitIdle"), 0);
//! });
//! ```

mod chaos;
mod control;
mod error;
mod real_driver;
mod unpack;

pub use chaos::{Chaos, Run};
pub use control::Control;
pub use error::Error;
pub use vk_chaos_protocol::{
    Allocations, Barriers, Ownership, Report, SCENARIOS, ScenarioError, ScenarioInfo, SwapchainInfo, vk,
};
