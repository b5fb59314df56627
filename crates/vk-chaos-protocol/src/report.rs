//! The driver's counters, and their form as text.

use ash::vk;
use std::collections::BTreeMap;
use std::fmt;

/// The names of the counters. One that ends in a dot takes a suffix.
#[expect(missing_docs, reason = "each is described at the accessor that reads it")]
pub mod key {
    pub const CALLS: &str = "calls.";
    pub const CREATED: &str = "created.";
    pub const LIVE: &str = "live.";
    pub const PEAK: &str = "peak.";
    pub const FIRED: &str = "fired.";
    pub const SUBMITS: &str = "submits.family.";
    pub const PRESENTS: &str = "presents";
    pub const PEAK_FRAMES: &str = "in_flight.frames.peak";
    pub const PEAK_SUBMITS: &str = "in_flight.submits.peak";
    pub const RELEASES: &str = "ownership.releases";
    pub const ACQUIRES: &str = "ownership.acquires";
    pub const MATCHED: &str = "ownership.matched";
    pub const BARRIER_COMMANDS: &str = "barriers.commands";
    pub const MEMORY_BARRIERS: &str = "barriers.memory";
    pub const BUFFER_BARRIERS: &str = "barriers.buffer";
    pub const IMAGE_BARRIERS: &str = "barriers.image";
    pub const HOST_BARRIERS: &str = "barriers.host";
    pub const HEAP_USAGE: &str = "memory.usage.heap.";
    pub const PEAK_HEAP_USAGE: &str = "memory.peak.heap.";
    pub const REFUSED_ALLOCATIONS: &str = "memory.refused";
    pub const DEDICATED_ALLOCATIONS: &str = "memory.dedicated";
    pub const LAZY_ALLOCATIONS: &str = "memory.lazily_allocated";
    pub(crate) const SWAPCHAIN: [&str; 10] = [
        "swapchain.width",
        "swapchain.height",
        "swapchain.format",
        "swapchain.present_mode",
        "swapchain.sharing_mode",
        "swapchain.pre_transform",
        "swapchain.composite_alpha",
        "swapchain.usage",
        "swapchain.image_count",
        "swapchain.clipped",
    ];
}

/// What the driver has seen. Its text has one `name value` pair a line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Report {
    counters: BTreeMap<String, u64>,
    violations: Vec<String>,
}

/// What the program asked of a swapchain.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct SwapchainInfo {
    /// Width and height.
    pub extent: [u32; 2],
    /// The images' format.
    pub format: vk::Format,
    /// The present mode at creation.
    pub present_mode: vk::PresentModeKHR,
    /// Exclusive or concurrent.
    pub sharing_mode: vk::SharingMode,
    /// The transform that the program applies itself.
    pub pre_transform: vk::SurfaceTransformFlagsKHR,
    /// How alpha is composited.
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
    /// The images' usage.
    pub usage: vk::ImageUsageFlags,
    /// How many images it got.
    pub image_count: u32,
    /// Whether pixels that other windows cover may be discarded.
    pub is_clipped: bool,
}

/// Submitted barriers that move a buffer or an image between queue families.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ownership {
    /// All release barriers.
    pub releases: u64,
    /// All acquire barriers.
    pub acquires: u64,
    /// Pairs that agree in resource, range, families and layouts.
    pub matched: u64,
    /// Releases that no acquire has answered.
    pub unmatched_releases: u64,
    /// Acquires that no release came before.
    pub unmatched_acquires: u64,
}

/// Pipeline barriers, counted as they are recorded, however often they are then submitted.
/// Those of `vkCmdWaitEvents` and subpass dependencies are not among them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Barriers {
    /// Calls of `vkCmdPipelineBarrier` and `vkCmdPipelineBarrier2`.
    pub commands: u64,
    /// Global memory barriers, except those counted in `host`.
    pub memory: u64,
    /// Buffer memory barriers.
    pub buffer: u64,
    /// Image memory barriers.
    pub image: u64,
    /// The `commands` that are just one global memory barrier to the `HOST` stage, for `HOST_READ` with or without
    /// `HOST_WRITE`. `vk-base` ends a command buffer that wrote host-visible memory with one.
    pub host: u64,
}

/// Calls of `vkAllocateMemory`, by what became of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allocations {
    /// Those that a made-up heap had no room for.
    pub refused: u64,
    /// Those made for one buffer or image, with `VkMemoryDedicatedAllocateInfo`.
    pub dedicated: u64,
    /// Those of lazily allocated memory.
    pub lazily_allocated: u64,
}

impl Report {
    fn get(&self, prefix: &str, suffix: &str) -> u64 {
        self.counters.get(&format!("{prefix}{suffix}")).copied().unwrap_or(0)
    }

    fn group<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = (&'a str, u64)> {
        self.counters.iter().filter_map(move |(name, &count)| Some((name.strip_prefix(prefix)?, count)))
    }

    /// Calls of a core, surface or swapchain function, such as `"vkQueueWaitIdle"`, failed ones too.
    /// An extension's alias counts under the core name.
    pub fn calls(&self, function: &str) -> u64 {
        self.get(key::CALLS, function)
    }

    /// Successful submits to the queues of a family.
    pub fn submits(&self, family: u32) -> u64 {
        self.get(key::SUBMITS, &family.to_string())
    }

    /// Presents that gave `SUCCESS` or `SUBOPTIMAL`.
    pub fn presents(&self) -> u64 {
        self.get(key::PRESENTS, "")
    }

    /// Objects of a type ever created. A type has its Vulkan name without `Vk` and `KHR`:
    /// `"Semaphore"`, `"DeviceMemory"`, `"Swapchain"`.
    pub fn created(&self, object_type: &str) -> u64 {
        self.get(key::CREATED, object_type)
    }

    /// Objects of all types ever created.
    pub fn created_total(&self) -> u64 {
        self.group(key::CREATED).map(|(_, count)| count).sum()
    }

    /// Objects of a type not yet destroyed.
    pub fn live(&self, object_type: &str) -> u64 {
        self.get(key::LIVE, object_type)
    }

    /// Every type that has live objects, with their number. Empty after a clean shutdown.
    pub fn live_objects(&self) -> BTreeMap<&str, u64> {
        self.group(key::LIVE).filter(|&(_, count)| count > 0).collect()
    }

    /// The most objects of a type that were live at once.
    pub fn peak(&self, object_type: &str) -> u64 {
        self.get(key::PEAK, object_type)
    }

    /// The most frames that the program had submitted without having seen them complete.
    /// A frame is a batch of commands that waits on an acquire's semaphore.
    pub fn peak_frames_in_flight(&self) -> u64 {
        self.get(key::PEAK_FRAMES, "")
    }

    /// The most batches, over all queues, that the program had submitted without having seen them complete.
    pub fn peak_submits_in_flight(&self) -> u64 {
        self.get(key::PEAK_SUBMITS, "")
    }

    /// How often a scenario with a `WHEN` or a `SPAN` has struck since it was last switched on. A call that
    /// blocks counts as it begins to.
    pub fn fired(&self, scenario: &str) -> u64 {
        self.get(key::FIRED, scenario)
    }

    /// The queue-family ownership transfers.
    pub fn ownership(&self) -> Ownership {
        let [releases, acquires, matched] = [key::RELEASES, key::ACQUIRES, key::MATCHED].map(|name| self.get(name, ""));
        Ownership {
            releases,
            acquires,
            matched,
            unmatched_releases: releases.saturating_sub(matched),
            unmatched_acquires: acquires.saturating_sub(matched),
        }
    }

    /// The pipeline barriers recorded so far.
    pub fn barriers(&self) -> Barriers {
        Barriers {
            commands: self.get(key::BARRIER_COMMANDS, ""),
            memory: self.get(key::MEMORY_BARRIERS, ""),
            buffer: self.get(key::BUFFER_BARRIERS, ""),
            image: self.get(key::IMAGE_BARRIERS, ""),
            host: self.get(key::HOST_BARRIERS, ""),
        }
    }

    /// The bytes now allocated from a heap, over all devices. Lazily allocated memory takes none.
    pub fn heap_usage(&self, heap: u32) -> u64 {
        self.get(key::HEAP_USAGE, &heap.to_string())
    }

    /// The most bytes that were allocated from a heap at once.
    pub fn peak_heap_usage(&self, heap: u32) -> u64 {
        self.get(key::PEAK_HEAP_USAGE, &heap.to_string())
    }

    /// The allocations of device memory so far.
    pub fn allocations(&self) -> Allocations {
        Allocations {
            refused: self.get(key::REFUSED_ALLOCATIONS, ""),
            dedicated: self.get(key::DEDICATED_ALLOCATIONS, ""),
            lazily_allocated: self.get(key::LAZY_ALLOCATIONS, ""),
        }
    }

    /// The swapchain created last.
    pub fn last_swapchain(&self) -> Option<SwapchainInfo> {
        let [width, height, format, mode, sharing, transform, alpha, usage, image_count, clipped] =
            key::SWAPCHAIN.map(|name| self.get(name, "") as u32);
        (image_count > 0).then_some(SwapchainInfo {
            extent: [width, height],
            format: vk::Format::from_raw(format as i32),
            present_mode: vk::PresentModeKHR::from_raw(mode as i32),
            sharing_mode: vk::SharingMode::from_raw(sharing as i32),
            pre_transform: vk::SurfaceTransformFlagsKHR::from_raw(transform),
            composite_alpha: vk::CompositeAlphaFlagsKHR::from_raw(alpha),
            usage: vk::ImageUsageFlags::from_raw(usage),
            image_count,
            is_clipped: clipped != 0,
        })
    }

    /// Breaches of the specification that the driver saw: the first 100 distinct ones.
    pub fn violations(&self) -> &[String] {
        &self.violations
    }
}

/// The driver's side.
#[doc(hidden)]
impl Report {
    pub fn counter(&mut self, prefix: &str, suffix: &str) -> &mut u64 {
        self.counters.entry([prefix, suffix].concat()).or_default()
    }

    pub fn raise(&mut self, prefix: &str, suffix: &str, value: u64) {
        let peak = self.counter(prefix, suffix);
        *peak = value.max(*peak);
    }

    pub fn reset_peaks(&mut self) {
        for (current, peak) in [(key::LIVE, key::PEAK), (key::HEAP_USAGE, key::PEAK_HEAP_USAGE)] {
            let counts: Vec<_> = self.group(current).map(|(name, count)| (name.to_owned(), count)).collect();
            for (name, count) in counts {
                *self.counter(peak, &name) = count;
            }
        }
        self.counters.remove(key::PEAK_FRAMES);
        self.counters.remove(key::PEAK_SUBMITS);
    }

    pub fn set_swapchain(&mut self, info: &vk::SwapchainCreateInfoKHR<'_>, image_count: u32) {
        let values = [
            info.image_extent.width,
            info.image_extent.height,
            info.image_format.as_raw() as u32,
            info.present_mode.as_raw() as u32,
            info.image_sharing_mode.as_raw() as u32,
            info.pre_transform.as_raw(),
            info.composite_alpha.as_raw(),
            info.image_usage.as_raw(),
            image_count,
            info.clipped,
        ];
        for (name, value) in key::SWAPCHAIN.into_iter().zip(values) {
            *self.counter(name, "") = value.into();
        }
    }

    pub fn add_violation(&mut self, message: String) {
        let message = message.replace(['\n', '\r'], " ");
        if self.violations.len() < 100 && !self.violations.contains(&message) {
            self.violations.push(message);
        }
    }

    pub fn parse(text: &str) -> Option<Self> {
        let mut report = Self::default();
        for line in text.lines() {
            match line.split_once(' ')? {
                ("violation", message) => report.violations.push(message.to_owned()),
                (name, value) => *report.counter(name, "") = value.parse().ok()?,
            }
        }
        Some(report)
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.counters.iter().try_for_each(|(name, value)| writeln!(f, "{name} {value}"))?;
        self.violations.iter().try_for_each(|message| writeln!(f, "violation {message}"))
    }
}
