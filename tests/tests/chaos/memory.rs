//! Memory on the heaps of a discrete, an integrated and an Apple GPU.

use lab::{Driver, Lab, refused};
use vk_base::vk::{BufferUsageFlags, Format, ImageUsageFlags as Usage};
use vk_base::*;
use vk_chaos::Control;

const MIB: u64 = 1 << 20;
const VIDEO: usize = 0;
const SYSTEM: usize = 1;
/// The discrete card's heap that is both.
const WINDOW: usize = 2;

/// Lavapipe leaves new memory untouched, so that filling a heap costs next to nothing.
fn lab(scenarios: &str) -> Lab {
    Lab::new().only(Driver::Lavapipe).chaos(scenarios)
}

/// Starts with a headless ring of next to no memory.
fn start() -> Result<(BaseGuard, Control)> {
    Ok((lab::builder().start_headless([1, 1])?, Control::attach().unwrap()))
}

fn buffer(size: u64, location: MemoryLocation) -> Result<Buffer> {
    Buffer::new(size, BufferUsageFlags::VERTEX_BUFFER, location)
}

/// An image of 4 MiB.
fn image(usage: Usage) -> Result<Image> {
    Image::builder(Format::R8G8B8A8_UNORM, [1024, 1024], usage).build()
}

fn many<T>(count: usize, make: impl Fn() -> Result<T>) -> Result<Vec<T>> {
    (0..count).map(|_| make()).collect()
}

fn used_mib(guard: &BaseGuard) -> Vec<u64> {
    guard.base().memory_heaps().unwrap().iter().map(|heap| heap.used() / MIB).collect()
}

#[test]
fn one_empty_block_is_kept() {
    lab("discrete-heaps").run(|| {
        let (guard, chaos) = start()?;
        for (size, location) in [(MIB, MemoryLocation::Device), (256, MemoryLocation::Staging)] {
            // The blocks are full once the last buffer has needed another.
            let (mut kept, before) = (Vec::new(), chaos.report().created("DeviceMemory"));
            while chaos.report().created("DeviceMemory") < before + 2 {
                kept.push(buffer(MIB, location)?);
            }
            kept.pop();
            (0..100).try_for_each(|_| buffer(size, location).map(drop))?;
            assert_eq!(chaos.report().created("DeviceMemory"), before + 2);
        }
        // The ring's block, and one spare in each heap.
        assert_eq!((chaos.report().live("DeviceMemory"), used_mib(&guard)), (3, vec![0, 0, 0]));
        Ok(())
    });
}

#[test]
fn video_memory_is_filled_before_textures_spill_and_the_spill_is_logged_once() {
    for scenarios in ["discrete-heaps", "discrete-heaps,no-memory-budget"] {
        let runs = lab(scenarios).run_unchecked(|| {
            let (guard, _) = start()?;
            let mut textures = many(185, || image(Usage::SAMPLED))?;
            assert_eq!(used_mib(&guard), [740, 0, 0]);
            println!("full");
            textures.extend(many(80, || image(Usage::SAMPLED))?);
            let used = used_mib(&guard);
            assert!(used[VIDEO] == 740 && used[SYSTEM] > 0 && used.iter().sum::<u64>() == 1060, "{used:?}");
            Ok(())
        });
        for run in runs {
            run.assert_clean();
            let (before, after) = run.output.split_once("full\n").unwrap();
            assert_eq!([before, after].map(|text| text.matches("heap 0 of 768 MiB is full").count()), [0, 1]);
        }
    }
}

#[test]
fn uploads_keep_to_the_small_heaps_budget_whether_it_overcommits_or_refuses() {
    for (scenarios, most, refusals) in [
        ("overcommit", 248, 0..=0),
        ("overcommit,no-memory-budget", 256, 0..=0),
        ("none", 248, 0..=0),
        // A few refusals find the heap's end, and a slow run may look for it again.
        ("no-memory-budget", 248, 1..=40),
    ] {
        lab(&format!("discrete-heaps,{scenarios}")).run(|| {
            let (guard, chaos) = start()?;
            let mut buffers = many(368, || buffer(MIB, MemoryLocation::Upload))?;
            let report = chaos.report();
            assert_eq!(report.peak_heap_usage(WINDOW as u32), most * MIB);
            assert_eq!(used_mib(&guard), [0, 368 - most, most]);
            assert!(refusals.contains(&report.allocations().refused), "{:?}", report.allocations());

            // What is freed there is used again.
            buffers.drain(..100);
            let _fresh = Buffer::from_data(BufferUsageFlags::VERTEX_BUFFER, &vec![7_u8; MIB as usize])?;
            assert_eq!(used_mib(&guard)[WINDOW], most - 99);
            Ok(())
        });
    }
}

#[test]
fn a_transient_attachment_is_lazily_allocated() {
    Lab::new().chaos("apple-heaps").run(|| {
        let (guard, chaos) = start()?;
        let _ordinary = image(Usage::COLOR_ATTACHMENT)?;
        assert_eq!(chaos.report().allocations().lazily_allocated, 0);
        let _transient = image(Usage::COLOR_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT)?;
        assert_eq!((chaos.report().allocations().lazily_allocated, used_mib(&guard)), (1, vec![4]));
        Ok(())
    });
}

#[test]
fn an_image_that_prefers_a_dedicated_allocation_gets_one() {
    Lab::new().chaos("discrete-heaps").run(|| {
        let (_guard, chaos) = start()?;
        let _texture = image(Usage::SAMPLED)?;
        let before = chaos.report().heap_usage(0);
        let attachment = image(Usage::COLOR_ATTACHMENT)?;
        assert_eq!((chaos.report().allocations().dedicated, chaos.report().heap_usage(0) / MIB), (1, before / MIB + 4));
        drop(attachment);
        assert_eq!(chaos.report().heap_usage(0), before);
        Ok(())
    });
}

#[test]
fn an_integrated_gpu_goes_on_in_system_memory_and_then_runs_out_cleanly() {
    lab("integrated-heaps").run(|| {
        let (guard, chaos) = start()?;
        // An empty block of one type gives way to another type in its heap.
        drop(many(15, || buffer(15 * MIB, MemoryLocation::Upload))?);
        let mut buffers = vec![buffer(230 * MIB, MemoryLocation::Device)?];
        assert_eq!(used_mib(&guard), [230, 0]);
        buffers.extend(many(4, || buffer(490 * MIB, MemoryLocation::Device))?);
        assert_eq!(used_mib(&guard), [230, 1960]);
        refused(buffer(300 * MIB, MemoryLocation::Device), ErrorKind::OutOfMemory, "memory_heaps");
        // Past every budget, the driver has the last word.
        chaos.set("overcommit").unwrap();
        buffers.push(buffer(300 * MIB, MemoryLocation::Device)?);
        drop((buffers, guard));
        assert!(chaos.report().live_objects().is_empty());
        Ok(())
    });
}

#[test]
fn a_program_can_ask_for_the_use_and_the_budget_of_each_heap() {
    for (scenarios, budget) in [("discrete-heaps", 1984), ("discrete-heaps,no-memory-budget", 2048)] {
        lab(scenarios).run(|| {
            let (guard, _) = start()?;
            let _staging = buffer(3 * MIB, MemoryLocation::Staging)?;
            let base = guard.base().clone();
            let heaps = base.memory_heaps()?;
            assert_eq!(Vec::from_iter(heaps.iter().map(HeapUsage::is_device_local)), [true, false, true]);
            let heap = heaps[SYSTEM];
            let found = [heap.used(), heap.allocated(), heap.usage(), heap.budget(), heap.size()];
            assert_eq!(found, [3, 16, 16, budget, 2048].map(|size| size * MIB));
            drop(guard);
            refused(base.memory_heaps(), ErrorKind::NotRunning, "memory heaps");
            Ok(())
        });
    }
    Lab::all_drivers().run(|| {
        let guard = lab::headless();
        let heap = guard.base().memory_heaps()?[0];
        assert!(0 < heap.used() && heap.used() <= heap.allocated() && (1..=heap.size()).contains(&heap.budget()));
        Ok(())
    });
}

#[test]
fn buffers_of_every_size_never_share_a_byte() {
    lab("discrete-heaps,non-coherent-memory").run(|| {
        let ((guard, _), mut random) = (start()?, fastrand::Rng::with_seed(3));
        let mut live: Vec<(Buffer, Vec<u8>)> = Vec::new();
        for step in 0..6000_u32 {
            if live.is_empty() || random.u32(..6000) > step {
                let most = 1 << random.u32(4..15);
                let bytes = vec![step as u8; random.usize(1..most)];
                live.push((Buffer::from_data(BufferUsageFlags::VERTEX_BUFFER, &bytes)?, bytes));
            } else {
                let (buffer, bytes) = live.swap_remove(random.usize(..live.len()));
                assert!(buffer.read::<u8>(..)? == bytes, "step {step}");
            }
        }
        drop(live);
        assert_eq!(guard.base().memory_heaps()?[WINDOW].used(), 0);
        Ok(())
    });
}
