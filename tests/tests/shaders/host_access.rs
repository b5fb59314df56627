//! The CPU is kept only from the bytes that running shaders use, and from reading only those that they may write.

use vk_plus::UniformBuffer;

use crate::support::*;

/// Calls `check` while the commands have not finished.
fn while_running(record: impl FnOnce(&mut Recording<'_>), check: impl FnOnce() -> Result<()>) -> Result<()> {
    let (base, chaos) = (GraphicsBase::base()?, vk_chaos::Control::attach().unwrap());
    let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
    let mut recording = commands.begin()?;
    record(&mut recording);
    recording.end()?;
    chaos.hold();
    base.submit_graphics(&Submit::new().commands(&commands))?;
    check()?;
    chaos.release();
    base.wait_idle()
}

#[test]
fn the_slots_between_those_of_a_ring_that_wraps_can_be_written() {
    Lab::new().chaos("none").run(|| {
        let (_guard, ring) = (headless(), UniformBuffer::<u32>::new(8)?);
        let text = "layout(binding = 0) uniform Slot { uint value; }; shared uint seen; void main() { seen = value; }";
        let Kernel { set, pipeline } = Kernel::new(module(Stage::Compute, text)?, &[Kind::UNIFORM_BUFFER_DYNAMIC])?;
        set.write(0, ring.descriptor(0))?;
        let record = |it: &mut Recording<'_>| {
            it.bind_pipeline(&pipeline);
            for slot in [7, 0] {
                it.bind_descriptor_sets(
                    vk::PipelineBindPoint::COMPUTE,
                    pipeline.layout(),
                    0,
                    &[&set],
                    &[ring.offset(slot)],
                );
                it.dispatch(1, 1, 1);
            }
        };
        while_running(record, || {
            refused(ring.write(0, &1), ErrorKind::InUse, "reading");
            refused(ring.write(7, &1), ErrorKind::InUse, "reading");
            (1..7).try_for_each(|slot| ring.write(slot, &1))
        })
    });
}

#[test]
fn a_readonly_storage_buffer_can_be_read_while_in_use() {
    Lab::new().chaos("none").run(|| {
        let (_guard, usage) = (headless(), vk::BufferUsageFlags::STORAGE_BUFFER);
        let text = "layout(binding = 0) readonly buffer In { uint a; }; layout(binding = 1) buffer Out { uint b; };
            void main() { b = a + 1; }";
        let Kernel { set, pipeline } = Kernel::new(module(Stage::Compute, text)?, &[Kind::STORAGE_BUFFER; 2])?;
        let (input, output) = (buffer(1, usage)?, buffer(1, usage)?);
        set.write(0, Descriptor::buffer(&input)).and(set.write(1, Descriptor::buffer(&output)))?;
        let record = |it: &mut Recording<'_>| {
            it.bind_pipeline(&pipeline);
            it.bind_descriptor_set(&pipeline, 0, &set);
            it.dispatch(1, 1, 1);
        };
        while_running(record, || {
            assert_eq!(input.read::<u32>(..)?, [0]);
            refused(input.write(0, &[1_u32]), ErrorKind::InUse, "reading");
            refused(output.read::<u32>(..), ErrorKind::InUse, "writing");
            Ok(())
        })
    });
}
