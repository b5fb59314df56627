//! The scenarios in force and the counters, for the whole process. Its lock is always taken last.

use crate::functions;
use std::collections::{HashMap, HashSet};
use std::sync::atomic::Ordering;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use vk_chaos_protocol::{Kind, Report, Scenario, Step, Value, When, key, parse_scenarios, variable};

struct Active {
    value: Value,
    random: fastrand::Rng,
    calls: u32,
    burst: std::ops::Range<u32>,
    presents_before: u64,
    started: Option<Instant>,
}

#[derive(Default)]
pub struct State {
    seed: u64,
    active: HashMap<Kind, Active>,
    holds: u64,
    pub report: Report,
    /// Presents so far, failed ones too.
    pub presents: u64,
    pub swapchains: u32,
    /// A device is lost once this differs from its value at the device's creation.
    pub losses: u64,
    /// The GPUs that have lost a device, each with the time of the first try to create another.
    pub resets: HashMap<ash::vk::PhysicalDevice, Option<Instant>>,
    pub lost_surfaces: HashSet<ash::vk::SurfaceKHR>,
    pub surfaces: HashMap<ash::vk::SurfaceKHR, SurfaceRecord>,
}

pub struct SurfaceRecord {
    /// Its own swapchains, and all that came before it. So each window's change from one to the next.
    pub swapchains: u32,
    /// The one family that can present to it, under `second-surface`.
    pub only_family: Option<u32>,
}

pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub static STATE: LazyLock<Mutex<State>> = LazyLock::new(|| {
    let seed = std::env::var(variable::SEED).ok().and_then(|seed| seed.parse().ok()).unwrap_or(0);
    let mut state = State { seed, ..State::default() };
    if let Ok(scenarios) = std::env::var(variable::SCENARIOS) {
        state.set(&scenarios);
    }
    Mutex::new(state)
});

pub fn state() -> MutexGuard<'static, State> {
    lock(&STATE)
}

impl State {
    pub fn set(&mut self, scenarios: &str) {
        match parse_scenarios(scenarios) {
            Ok(scenarios) => scenarios.into_iter().for_each(|scenario| self.switch(scenario)),
            Err(error) => eprintln!("vk-chaos: {error}"),
        }
    }

    fn switch(&mut self, Scenario { kind, value }: Scenario) {
        if value == Value::Off {
            self.active.remove(&kind);
            return;
        }
        let holds = matches!(kind, Kind::Hold | Kind::HoldTransfers);
        if holds && self.hold() == 0 {
            self.holds += 1;
        }
        if matches!(value, Value::When(_) | Value::Span(_)) || matches!(kind, Kind::SubmitBlocks | Kind::PresentBlocks)
        {
            *self.report.counter(key::FIRED, kind.name()) = 0;
        }
        // A stream for each scenario, so that adding one does not change what the others do.
        let stream = kind.name().bytes().fold(self.seed, |hash, byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
        let active = Active {
            value,
            random: fastrand::Rng::with_seed(stream),
            calls: 0,
            burst: 0..0,
            presents_before: self.presents,
            started: holds.then(Instant::now),
        };
        self.active.insert(kind, active);
    }

    pub fn is_on(&self, kind: Kind) -> bool {
        self.active.contains_key(&kind)
    }

    pub fn number(&self, kind: Kind) -> Option<u32> {
        match self.active.get(&kind)?.value {
            Value::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The record of a surface, which begins when the program first asks about it.
    pub fn surface(&mut self, surface: ash::vk::SurfaceKHR) -> &mut SurfaceRecord {
        let only_family = self.number(Kind::SecondSurface).filter(|_| !self.surfaces.is_empty());
        self.surfaces.entry(surface).or_insert(SurfaceRecord { swapchains: self.swapchains, only_family })
    }

    pub fn failing_step(&self) -> Option<Step> {
        match self.active.get(&Kind::BadGpu)?.value {
            Value::Step(step) => Some(step),
            _ => None,
        }
    }

    pub fn count_fired(&mut self, kind: Kind) {
        *self.report.counter(key::FIRED, kind.name()) += 1;
    }

    /// Whether `slow-reset` still keeps this GPU from making a device.
    pub fn is_resetting(&mut self, gpu: ash::vk::PhysicalDevice) -> bool {
        let duration = millis(self.number(Kind::SlowReset).unwrap_or(0));
        if self.resets.get_mut(&gpu).is_some_and(|since| since.get_or_insert_with(Instant::now).elapsed() < duration) {
            self.count_fired(Kind::SlowReset);
            return true;
        }
        self.resets.remove(&gpu);
        false
    }

    pub fn random(&mut self, kind: Kind) -> Option<&mut fastrand::Rng> {
        Some(&mut self.active.get_mut(&kind)?.random)
    }

    /// Counts one call against a scenario's schedule and says whether the fault strikes it.
    pub fn fires(&mut self, kind: Kind) -> bool {
        let Some(active) = self.active.get_mut(&kind) else {
            return false;
        };
        let Value::When(when) = active.value else {
            return false;
        };
        active.calls = active.calls.saturating_add(1);
        let call = active.calls;
        let fires = match when {
            When::Nth(n) => call == n,
            When::From(n) => call >= n,
            When::Every(n) => call.is_multiple_of(n),
            When::Bursts => {
                if call >= active.burst.end {
                    let start = call.saturating_add(active.random.u32(3..=10));
                    active.burst = start..start.saturating_add(active.random.u32(2..=4));
                }
                active.burst.contains(&call)
            }
        };
        *self.report.counter(key::FIRED, kind.name()) += u64::from(fires);
        fires
    }

    /// Fails if this creation, allocation or submit is to run out of memory. `kind` covers only its sort of call.
    pub fn spend_memory(&mut self, kind: Kind) -> Result<(), ash::vk::Result> {
        if self.fires(Kind::OutOfMemory) | self.fires(kind) {
            Err(ash::vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
        } else {
            Ok(())
        }
    }

    /// The number of the hold in force, or 0.
    pub fn hold(&self) -> u64 {
        self.hold_of(Kind::Hold).max(self.hold_of(Kind::HoldTransfers))
    }

    /// The same, if this scenario is keeping it up.
    pub fn hold_of(&self, kind: Kind) -> u64 {
        let lasts = || Some(self.active.get(&kind)?.started?.elapsed() < millis(self.number(kind)?));
        if lasts() == Some(true) { self.holds } else { 0 }
    }

    /// How late the next submit or present completes.
    pub fn lateness(&mut self) -> Duration {
        let mean = millis(self.number(Kind::Late).unwrap_or(0));
        self.random(Kind::Late).map_or(mean, |random| mean.mul_f64(0.75 + random.f64() / 2.0))
    }

    /// The size that a scenario gives surfaces now.
    pub fn forced_extent(&mut self) -> Option<ash::vk::Extent2D> {
        [Kind::ZeroExtent, Kind::ZeroHeight, Kind::Extent].into_iter().find_map(|kind| self.size(kind))
    }

    /// The size of a scenario, during its span. A span's time starts when the program first meets it.
    pub fn size(&mut self, kind: Kind) -> Option<ash::vk::Extent2D> {
        let active = self.active.get_mut(&kind)?;
        let Value::Span(span) = active.value else {
            return None;
        };
        if self.presents - active.presents_before < span.after.into() {
            return None;
        }
        *self.report.counter(key::FIRED, kind.name()) = 1;
        let age = active.started.get_or_insert_with(Instant::now).elapsed();
        let [width, height] = span.size;
        span.millis.is_none_or(|limit| age < millis(limit)).then_some(ash::vk::Extent2D { width, height })
    }

    pub fn created(&mut self, object_type: &str, count: usize) {
        *self.report.counter(key::CREATED, object_type) += count as u64;
        let live = self.report.counter(key::LIVE, object_type);
        *live += count as u64;
        let live = *live;
        self.report.raise(key::PEAK, object_type, live);
    }

    pub fn destroyed(&mut self, object_type: &str, count: usize) {
        let live = self.report.counter(key::LIVE, object_type);
        *live = live.saturating_sub(count as u64);
    }

    pub fn report_text(&mut self) -> String {
        for slot in functions::ALL {
            match slot.calls.load(Ordering::Relaxed) {
                0 => {}
                calls => *self.report.counter(key::CALLS, slot.name()) = calls,
            }
        }
        self.report.to_string()
    }
}

/// Blocks for the scenario's time, or until it is switched off. The caller holds no lock.
pub fn block(kind: Kind) {
    if !state().is_on(kind) {
        return;
    }
    state().count_fired(kind);
    let started = Instant::now();
    let lasts = || state().number(kind).is_some_and(|limit| started.elapsed() < millis(limit));
    while lasts() {
        std::thread::sleep(millis(1));
    }
}

fn millis(count: u32) -> Duration {
    Duration::from_millis(count.into())
}
