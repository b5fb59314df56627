//! Buffers that shaders reach by their addresses.

use vk_chaos::Control;

use crate::support::*;

const USAGE: BufferUsage =
    BufferUsage::from_raw(EVERY_BUFFER_USAGE.as_raw() | BufferUsage::SHADER_DEVICE_ADDRESS.as_raw());
const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::COMPUTE;

/// Runs `body` with a kernel that copies one word between two addresses.
#[track_caller]
fn with_kernel(body: impl Fn(&Rig, &Pipeline) -> Result<()>) {
    Lab::new().only(Driver::Lavapipe25).chaos("spoil,split-families").run(|| {
        [Mode::Mending, Mode::Strict].into_iter().try_for_each(|mode| {
            let guard = options(mode).require_feature(Feature::BufferDeviceAddress).start_headless([4, 4])?;
            let shader = ShaderModule::new(&include_spirv!("../../../shaders/tests/barriers/address.comp.spv"))?;
            let kernel = Pipeline::compute(&PipelineLayout::new(&[], &[(STAGE, 0..16)])?, shader).build()?;
            Rig::on(guard.base(), mode, |rig| body(rig, &kernel))
        })
    });
}

fn copy(recording: &mut Recording<'_>, kernel: &Pipeline, addresses: [u64; 2], uses: &[ResourceUse<'_>]) {
    recording.bind_pipeline(kernel);
    recording.push_constants(kernel.layout(), STAGE, 0, &addresses);
    recording.declare(uses);
    recording.dispatch(1, 1, 1);
}

fn live_buffers(chaos: &Control) -> u64 {
    chaos.report().live_objects().into_iter().filter(|(kind, _)| *kind == "Buffer").map(|(_, count)| count).sum()
}

#[test]
fn a_dropped_buffer_outlives_what_was_submitted_to_any_queue() {
    with_kernel(|rig, kernel| {
        let chaos = Control::attach().unwrap();
        for is_compute in [false, true] {
            let (from, to) = (Buffer::from_data(USAGE, &[RED, GREEN])?, Buffer::from_data(USAGE, &[0_u32])?);
            let (unaddressed, fence) = (Buffer::from_data(USAGE, &[0_u32])?, Fence::new()?);
            let addresses = [from.slice(4..).device_address()?, to.device_address()?];
            let record = |recording: &mut Recording<'_>| {
                copy(recording, kernel, addresses, &[ResourceUse::buffer(&to, Access::COMPUTE_STORAGE)]);
            };
            let commands = if is_compute { rig.record_compute(record) } else { rig.record(record) }?;
            let (submit, before) = (Submit::new().commands(&commands).fence(&fence), live_buffers(&chaos));
            chaos.hold();
            if is_compute { rig.base.submit_compute(&submit) } else { rig.base.submit_graphics(&submit) }?;
            drop((from, unaddressed));
            assert_eq!(live_buffers(&chaos), before - 1);
            lab::refused(to.read::<u32>(..), ErrorKind::InUse, "writing");
            chaos.release();
            fence.wait()?;
            assert_eq!((live_buffers(&chaos), to.read::<u32>(..)?[0]), (before - 2, GREEN));
        }
        Ok(())
    });
}

#[test]
fn one_that_is_dropped_while_work_runs_does_not_keep_its_device() {
    Lab::new().only(Driver::Lavapipe25).chaos("late").run(|| {
        let guard = builder().require_feature(Feature::BufferDeviceAddress).start_headless([4, 4])?;
        let (early, late) = (Buffer::from_data(USAGE, &[RED])?, Buffer::from_data(USAGE, &[RED])?);
        assert_ne!(early.device_address()?, late.device_address()?);
        guard.base().submit_graphics(&Submit::new())?;
        let chaos = Control::attach().unwrap();
        drop((early, guard));
        lab::refused(late.device_address(), ErrorKind::Retired, "shut down");
        drop(late);
        assert!(chaos.report().live_objects().is_empty());
        Ok(())
    });
}

#[test]
fn declared_uses_are_checked_and_keep_their_buffers() {
    with_kernel(|rig, kernel| {
        for has_barrier in [true, false] {
            let [from, to] = ["from", "to"].map(|name| Buffer::builder(4, USAGE).build().unwrap().named(name));
            let (addresses, result) = ([from.device_address()?, to.device_address()?], to.clone());
            let program = move || {
                let commands = rig.record(|recording| {
                    recording.fill_buffer(&from, GREEN);
                    if has_barrier {
                        recording.transition_buffer(&from, Access::COMPUTE_STORAGE_READ);
                    }
                    let read = ResourceUse::buffer(&from, Access::COMPUTE_STORAGE_READ);
                    copy(recording, kernel, addresses, &[read, ResourceUse::buffer(&to, Access::COMPUTE_STORAGE)]);
                })?;
                drop(from);
                rig.send(&commands)
            };
            if if has_barrier { program().map(|()| true)? } else { rig.catches("\"from\"", program) } {
                assert_eq!(rig.word(&result)?, GREEN);
            }
        }
        Ok(())
    });
}

#[test]
fn an_address_needs_the_usage_and_a_place_in_the_buffer() {
    with_kernel(|_, _| {
        let buffer = Buffer::builder(16, USAGE).build()?;
        assert_eq!(buffer.slice(16..).device_address()?, buffer.device_address()? + 16);
        lab::refused(buffer.slice(17..17).device_address(), ErrorKind::InvalidArgument, "17");
        lab::refused(new_buffer("plain").device_address(), ErrorKind::InvalidArgument, "SHADER_DEVICE_ADDRESS");
        Ok(())
    });
}
