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
fn pushing_descriptors_allocates_nothing() {
    Lab::new().only(lab::Driver::Lavapipe25).run(|| {
        let guard = builder().require_feature(Feature::PushDescriptor).start_headless([4, 4])?;
        let (base, fence, stage) = (guard.base(), Fence::new()?, vk::ShaderStageFlags::COMPUTE);
        let set = DescriptorSetLayout::for_push(&[Binding::new(0, vk::DescriptorType::STORAGE_BUFFER, stage)])?;
        let layout = PipelineLayout::new(&[&set], &[(stage, 0..8)])?;
        let shader = ShaderModule::new(&include_spirv!("../../../shaders/tests/constants.comp.spv"))?;
        let pipeline = Pipeline::compute(&layout, shader.stage().constant(0, 1_u32)).build()?;
        let output = || Buffer::new(64, vk::BufferUsageFlags::STORAGE_BUFFER, MemoryLocation::Readback);
        let (outputs, mut commands) =
            ([output()?, output()?], CommandPool::new(base.queue_family_graphics())?.allocate()?);
        let mut frame = |_| {
            let mut recording = commands.begin()?;
            recording.bind_pipeline(&pipeline);
            recording.push_constants(&layout, stage, 0, &[1_u32, 1]);
            for output in &outputs {
                recording.push_descriptors(&pipeline, 0, &[DescriptorWrite::buffer(0, output)]);
                recording.dispatch(1, 1, 1);
            }
            recording.end()?;
            base.submit_command_buffer_graphics(&commands, None, None, Some(&fence))?;
            fence.wait_and_reset().map(drop)
        };
        (0..10).try_for_each(&mut frame)?;
        let allocations = ALLOCATIONS.load(Ordering::Relaxed);
        (0..30).try_for_each(&mut frame)?;
        assert_eq!(ALLOCATIONS.load(Ordering::Relaxed) - allocations, 0);
        Ok(())
    });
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
