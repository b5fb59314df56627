//! Where the random programs run, and which they are.

use std::any::Any;

use super::generate::generate;
use super::program::Program;
use crate::support::*;

pub fn variable(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().unwrap())
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Setting {
    OneFamily,
    TwoFamilies,
    /// Only with a window is a `Semaphore` a binary semaphore of the driver's.
    TwoFamiliesInWindow,
}

impl Setting {
    pub const ALL: [Self; 3] = [Self::OneFamily, Self::TwoFamilies, Self::TwoFamiliesInWindow];

    /// The layer judges alike on every driver, and this one compiles a shader once for all pipelines.
    pub fn lab(self) -> Lab {
        let lab = Lab::new().only(Driver::SwiftShader);
        match self {
            Self::OneFamily => lab.chaos("none"),
            Self::TwoFamilies => lab.chaos("split-families"),
            Self::TwoFamiliesInWindow => lab.chaos("split-families").x11(),
        }
    }

    /// Each with its seed.
    pub fn programs(self, usual_count: u64) -> impl Iterator<Item = (u64, Program)> {
        let first = variable("LAB_SEED").unwrap_or(0);
        let seeds = first..first + variable("LAB_PROGRAMS").unwrap_or(usual_count);
        seeds.map(move |seed| (seed, generate(seed, self != Self::OneFamily)))
    }

    /// The library runs while the first of the two lives.
    pub fn start(self, mode: Mode) -> Result<(Box<dyn Any>, GraphicsBase)> {
        // SAFETY: this is a child process with one test, whose other thread only waits for it.
        unsafe { std::env::set_var("VK_KHRONOS_VALIDATION_DUPLICATE_MESSAGE_LIMIT", "0") };
        let guard: Box<dyn Any> = match self {
            Self::TwoFamiliesInWindow => Box::new(lab::window(options(mode))),
            _ => Box::new(options(mode).start_headless([8, 8])?),
        };
        let base = GraphicsBase::base()?;
        assert_eq!(base.queue_family_graphics() == base.queue_family_compute(), self == Self::OneFamily);
        Ok((guard, base))
    }
}
