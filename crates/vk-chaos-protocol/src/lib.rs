//! What `vk-chaos` and its driver say to each other. Use it through the `vk-chaos` crate.
#![forbid(unsafe_code)]

mod catalogue;
mod report;
mod scenario;

pub use ash::vk;
pub use catalogue::{Kind, SCENARIOS, ScenarioInfo};
pub use report::{Allocations, Barriers, Ownership, Report, SwapchainInfo, key};
pub use scenario::{Scenario, ScenarioError, Span, Step, Value, When, parse_scenarios};

/// The environment variables that configure the driver.
pub mod variable {
    /// The scenarios to start with, separated by commas.
    pub const SCENARIOS: &str = "VK_CHAOS_SCENARIOS";
    /// The seed of every random choice.
    pub const SEED: &str = "VK_CHAOS_SEED";
    /// The shared libraries of the real drivers to choose from, joined as in `PATH`.
    pub const REAL_DRIVERS: &str = "VK_CHAOS_REAL_DRIVERS";
    /// The chaos driver's own shared library.
    pub const LIBRARY: &str = "VK_CHAOS_LIBRARY";
    /// The file that the report goes to.
    pub const REPORT: &str = "VK_CHAOS_REPORT";
}
