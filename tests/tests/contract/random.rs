//! Random sequences of fence, semaphore, command-buffer, acquire, submit, present and drop calls.
//!
//! Most are wrong at the moment that they are made. None may reach the layer as a message, crash or hang.
//! Barriers are not strict, so the library mends those that are missing.

use std::time::Duration;

use fastrand::Rng;
use lab::{Lab, Triangle, builder};
use vk_base::*;

const STEPS: usize = 1500;

struct World {
    random: Rng,
    base: GraphicsBase,
    triangle: Triangle,
    /// The graphics, presentation and compute pools, each with two buffers.
    pools: Vec<CommandPool>,
    commands: Vec<CommandBuffer>,
    fences: Vec<Fence>,
    semaphores: Vec<Semaphore>,
    /// The latest image, which may have been presented or retired since.
    image: Option<SwapchainImage>,
}

impl World {
    fn new(seed: u64) -> Result<Self> {
        let base = GraphicsBase::base()?;
        let families = [base.queue_family_graphics(), base.queue_family_presentation(), base.queue_family_compute()];
        let pools = families.into_iter().map(CommandPool::new).collect::<Result<Vec<_>>>()?;
        let commands = (0..6).map(|index| pools[index / 2].allocate()).collect::<Result<_>>()?;
        let (fences, semaphores) =
            (vec![Fence::new()?, Fence::signaled()?], (0..3).map(|_| Semaphore::new()).collect::<Result<_>>()?);
        Ok(Self {
            random: Rng::with_seed(seed),
            base,
            triangle: Triangle::default(),
            pools,
            commands,
            fences,
            semaphores,
            image: None,
        })
    }

    fn record(&mut self, index: usize) -> Result<()> {
        let usage =
            self.random.choice([CommandUsage::OneTime, CommandUsage::Reusable, CommandUsage::Simultaneous]).unwrap();
        let mut recording = self.commands[index].begin_with(usage)?;
        if self.random.bool() {
            recording.pipeline_barrier(&[Barrier::memory(Access::ANY, Access::ANY)]);
        }
        if let Some(image) = self.image.as_ref().filter(|_| self.random.usize(..4) < if index < 2 { 3 } else { 1 }) {
            self.triangle.draw(&mut recording, image)?;
        }
        if self.random.usize(..3) == 0 {
            self.base.cmd_transfer_image_ownership(&mut recording);
        }
        match self.random.usize(..12) {
            0 => drop(recording),
            1 => std::mem::forget(recording),
            _ => recording.end()?,
        }
        Ok(())
    }

    fn submit(&mut self, index: usize) -> Result<()> {
        let (random, mut submit) = (&mut self.random, Submit::new());
        for _ in 0..random.choice([0, 1, 1, 1, 2]).unwrap() {
            submit = submit.commands(&self.commands[index ^ random.usize(..2)]);
        }
        for semaphore in &self.semaphores {
            if random.usize(..12) < if semaphore.is_signaled() { 7 } else { 1 } {
                submit = submit.wait(semaphore, vk::PipelineStageFlags::ALL_COMMANDS);
            }
            if random.usize(..6) == 0 {
                submit = submit.signal(semaphore);
            }
        }
        if let Some(fence) = self.fences.get(random.usize(..6)) {
            submit = submit.fence(fence);
        }
        let queue = if random.usize(..10) == 0 { random.usize(..3) } else { index / 2 };
        [GraphicsBase::submit_graphics, GraphicsBase::submit_presentation, GraphicsBase::submit_compute][queue](
            &self.base, &submit,
        )
    }

    fn step(&mut self) -> Result<()> {
        let buffer = if self.random.bool() { self.random.usize(..2) } else { self.random.usize(..6) };
        let (fence, semaphore) = (self.random.usize(..2), self.random.usize(..3));
        match self.random.usize(..100) {
            0..24 => self.record(buffer)?,
            24..52 => self.submit(buffer)?,
            52..64 => self.image = self.base.swap_image(&self.semaphores[semaphore])?.or(self.image.take()),
            64..74 => self.base.present(
                &self
                    .semaphores
                    .iter()
                    .filter(|each| self.random.usize(..8) < if each.is_signaled() { 6 } else { 1 })
                    .collect::<Vec<_>>(),
            )?,
            74..80 => _ = self.fences[fence].wait_and_reset()?,
            80..82 => _ = self.fences[fence].wait_timeout(Duration::ZERO)?,
            82..84 => self.fences[fence].reset()?,
            84..86 => self.fences[fence] = Fence::new()?,
            86..90 => self.semaphores[semaphore] = Semaphore::new()?,
            90..93 => self.commands[buffer] = self.pools[buffer / 2].allocate()?,
            93 => self.pools[buffer / 2] = CommandPool::new(self.pools[buffer / 2].queue_family())?,
            94 => self.pools[buffer / 2].reset()?,
            95 => self.triangle = Triangle::default(),
            96 => self.base.recreate_swapchain()?,
            97 => _ = self.base.present_image_with_screenshot(None)?,
            _ => self.base.wait_idle()?,
        }
        Ok(())
    }
}

/// `LAB_SEED` moves every seed, to search further.
fn seed(index: u64) -> u64 {
    std::env::var("LAB_SEED").map_or(0, |seed| seed.parse::<u64>().unwrap() * 100) + index
}

fn drive(seed: u64) -> Result<()> {
    let (mut world, mut accepted) = (World::new(seed)?, 0);
    for _ in 0..STEPS {
        match world.step().map_err(|error| (error.kind(), error)) {
            Ok(()) => accepted += 1,
            Err((ErrorKind::InvalidArgument | ErrorKind::InvalidState | ErrorKind::InUse | ErrorKind::Retired, _)) => {}
            Err((_, error)) => return Err(error),
        }
    }
    assert!(
        (STEPS / 3..STEPS * 9 / 10).contains(&accepted) && world.base.presented_frames() > 20,
        "the sequence tests too little"
    );
    drop(world);
    Triangle::default().assert_draws(&mut FramesInFlight::new(2, |_| Ok(()))?);
    Ok(())
}

fn drive_in_window(seed: u64) -> Result<()> {
    let graphics =
        builder().strict_barriers(false).exclusive_swapchain(seed % 2 == 1).prefer_dedicated_compute_queue(true);
    let _window = Window::builder("lab", [32, 32]).graphics(graphics).open()?;
    drive(seed)
}

#[test]
fn on_the_plain_drivers() {
    Lab::all_drivers()
        .run(|| builder().strict_barriers(false).start_headless([32, 32]).and_then(|_guard| drive(seed(1))));
    Lab::all_drivers().x11().run(|| drive_in_window(seed(2)));
}

#[test]
fn under_random_scenarios() {
    let traits = [
        "random-images",
        "late=1",
        "no-maintenance1",
        "image-count-changes=4",
        "format-changes=7",
        "acquire-out-of-date=every-11",
        "present-out-of-date=bursts",
        "acquire-suboptimal=bursts",
        "surface-lost=every-23",
        "surface-lost-at-present=every-19",
        "swapchain-fails=every-6",
    ];
    for seed in (10..16).map(seed) {
        let mut random = Rng::with_seed(seed);
        let families = if seed % 3 == 0 { "alternate-images" } else { "split-families" };
        let scenarios: Vec<_> =
            [families].into_iter().chain(traits.into_iter().filter(|_| random.usize(..5) < 2)).collect();
        Lab::all_drivers().x11().seeded_chaos(&scenarios.join(","), seed).run(|| drive_in_window(seed));
    }
}
