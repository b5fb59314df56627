//! What a steady frame does not do: allocate in Rust, create a Vulkan object, or wait idle.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicU64, Ordering};

use lab::{Lab, Triangle, builder};
use vk_base::*;
use vk_chaos::Control;

static ALLOCATIONS: AtomicU64 = AtomicU64::new(0);

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(1, Ordering::Relaxed);
        // SAFETY: the caller's promise.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller's promise.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static COUNTING: Counting = Counting;

fn assert_steady(mut poll: impl FnMut()) -> Result<()> {
    let (chaos, mut triangle) = (Control::attach().unwrap(), Triangle::default());
    for count in [1, 2] {
        let mut frames = FramesInFlight::new(count, |_| Ok(()))?;
        let mut run = |count| (0..count).try_for_each(|_| triangle.present(&mut frames, 1).map(|()| poll()));
        // Pools and lists grow to what the slowest and the fastest GPU need, so the first frames meet both.
        chaos.set("late=8").unwrap();
        run(20)?;
        chaos.set("late=off").unwrap();
        run(40)?;
        let before = chaos.report();
        let allocations = ALLOCATIONS.load(Ordering::Relaxed);
        run(100)?;
        assert_eq!(ALLOCATIONS.load(Ordering::Relaxed) - allocations, 0);
        let after = chaos.report();
        assert_eq!(after.created_total(), before.created_total());
        assert_eq!(after.calls("vkDeviceWaitIdle") + after.calls("vkQueueWaitIdle"), 0);
        let queries = "vkGetPhysicalDeviceSurfaceCapabilitiesKHR";
        assert_eq!(after.calls(queries), before.calls(queries));
    }
    Ok(())
}

#[test]
fn a_steady_frame_allocates_creates_and_idles_nothing() {
    Lab::new().chaos("none").run(|| {
        let _guard = lab::headless();
        assert_steady(|| {})
    });
    for scenario in ["alternate-images", "alternate-images,split-families"] {
        Lab::new().x11().chaos(scenario).run(|| {
            let mut window = lab::window(builder().exclusive_swapchain(true));
            assert_steady(|| assert!(window.next_frame()))
        });
    }
}
