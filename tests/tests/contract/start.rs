//! Starting and stopping the singleton.

use lab::{Lab, Triangle, builder, headless, refused};
use vk_base::ErrorKind::*;
use vk_base::*;

#[test]
fn it_is_an_error_before_the_start_and_after_shutdown_and_it_starts_again() {
    Lab::new().x11().run(|| {
        for windowed in [false, true, true, false] {
            refused(GraphicsBase::base(), NotRunning, "not running");
            refused(Fence::new(), NotRunning, "start_headless");
            let running: Box<dyn std::any::Any> =
                if windowed { Box::new(lab::window(builder())) } else { Box::new(headless()) };
            let (base, semaphore) = (GraphicsBase::base()?, Semaphore::new()?);
            refused(builder().start_headless([8, 8]), AlreadyRunning, "already running");
            refused(Window::open("second", [8, 8]), AlreadyRunning, "already running");
            std::thread::spawn(|| refused(Window::open("elsewhere", [8, 8]), AlreadyRunning, "")).join().unwrap();
            Triangle::default().assert_draws(&mut FramesInFlight::new(1, |_| Ok(()))?);
            drop(running);
            refused(base.swap_image(&semaphore), NotRunning, "not running");
            for outcome in [
                base.present_image(None),
                base.wait_idle(),
                base.recreate_swapchain(),
                base.recreate_device(),
                base.submit_compute(&Submit::new()),
            ] {
                refused(outcome, NotRunning, "not running");
            }
            assert!(base.swapchain().is_none() && base.limits().max_push_constants_size >= 128);
        }
        std::thread::spawn(|| drop(lab::window(builder()))).join().unwrap();
        assert_eq!(Validation::message_count(), 0);
        Ok(())
    });
}

#[test]
fn what_is_required_must_be_there_and_what_is_preferred_need_not() {
    Lab::new().run(|| {
        let start = |builder: GraphicsBaseBuilder| builder.start_headless([8, 8]);
        refused(start(builder().require_layer(c"VK_LAYER_none")), Unsupported, "VK_LAYER_none");
        refused(start(builder().require_instance_extension(c"VK_none")), Unsupported, "VK_none");
        refused(start(builder().require_device_extension(c"VK_none")), NoDevice, "lacks the extension \"VK_none\"");
        refused(
            start(builder().require_feature(Feature::BufferDeviceAddressMultiDevice)),
            NoDevice,
            "BufferDeviceAddressMultiDevice",
        );
        refused(start(builder().api_version(vk::API_VERSION_1_1)), InvalidArgument, "1.1");
        refused(
            start(builder().require_image_usage(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT)),
            Unsupported,
            "DEPTH_STENCIL",
        );
        refused(builder().start_headless([8, 0]), InvalidArgument, "8x0");

        let wishes = builder()
            .prefer_layer(c"VK_LAYER_none")
            .prefer_instance_extension(c"VK_none")
            .prefer_device_extension(c"VK_none")
            .prefer_device_extension(ash::khr::driver_properties::NAME)
            .prefer_feature(Feature::VulkanMemoryModel)
            .without_feature(Feature::LargePoints)
            .without_feature(Feature::RobustBufferAccess)
            .prefer_image_count(5)
            .require_instance_extension(ash::khr::surface::NAME)
            .require_device_extension(ash::khr::swapchain::NAME)
            .require_image_usage(vk::ImageUsageFlags::STORAGE)
            .api_version(vk::API_VERSION_1_2);
        let guard = start(wishes)?;
        let base = guard.base();
        assert!(base.has_layer(c"VK_LAYER_KHRONOS_validation") && !base.has_layer(c"VK_LAYER_none"));
        assert!(base.has_device_extension(ash::khr::driver_properties::NAME) && !base.has_device_extension(c"VK_none"));
        let enabled =
            [Feature::VulkanMemoryModel, Feature::RobustBufferAccess, Feature::LargePoints, Feature::RobustImageAccess];
        assert_eq!(enabled.map(|feature| base.has_feature(feature)), [true, true, false, false]);
        assert_eq!((base.swapchain_image_count(), base.device_info().api_version()), (5, vk::API_VERSION_1_2));
        assert!(base.swapchain().unwrap().image_usage().contains(vk::ImageUsageFlags::STORAGE));
        let mut frames = FramesInFlight::new(2, |_| Ok(()))?;
        Triangle::default().present(&mut frames, 12)?;
        assert_eq!(frames.data_mut().count(), 2);
        refused(FramesInFlight::new(0, |_| Ok(())), InvalidArgument, "the count is 0");
        Ok(())
    });
}
