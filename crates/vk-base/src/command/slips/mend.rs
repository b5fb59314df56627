//! The barrier that mends some slips.

use ash::vk::{self, Handle};
use smallvec::SmallVec;

use crate::device::Device;
use crate::device::stages::flags_for_shared_stages;
use crate::tracking::{Part, Slip, SlipKind};

/// The arguments of one `vkCmdPipelineBarrier`.
#[derive(Default)]
pub(in crate::command) struct Mends {
    source: vk::PipelineStageFlags,
    destination: vk::PipelineStageFlags,
    memory: Option<vk::MemoryBarrier<'static>>,
    images: SmallVec<[vk::ImageMemoryBarrier<'static>; 4]>,
}

impl Mends {
    pub fn is_empty(&self) -> bool {
        self.source.is_empty()
    }

    pub fn add(&mut self, device: &Device, slip: &Slip) {
        let resource = &slip.identity.resource;
        let [(source, source_flags), (destination, destination_flags)] = slip.mending_masks();
        let [source_flags, destination_flags] =
            [source_flags, destination_flags].map(|flags| flags_for_shared_stages(&device.profile, flags));
        self.source |= source;
        self.destination |= destination;
        let SlipKind::Layout(wanted) = slip.kind else {
            let memory = self.memory.get_or_insert_default();
            memory.src_access_mask |= source_flags;
            memory.dst_access_mask |= destination_flags;
            return;
        };
        let transition = vk::ImageMemoryBarrier::default()
            .image(vk::Image::from_raw(resource.handle))
            .src_access_mask(source_flags)
            .dst_access_mask(destination_flags)
            .old_layout(device.real_layout(slip.layout))
            .new_layout(device.real_layout(wanted))
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED);
        let parts = Part::covering(slip.range.clone(), resource.layers);
        self.images.extend(parts.map(|part| transition.subresource_range(part.subresource_range(resource.aspects))));
    }

    /// # Safety
    /// The command buffer must be recording outside a pass, for the queue that the slips were found on. Their images
    /// must outlive its submits.
    pub unsafe fn record(&self, device: &Device, commands: vk::CommandBuffer) {
        let (flags, memory) = (vk::DependencyFlags::empty(), self.memory.as_slice());
        if !self.is_empty() {
            // SAFETY: the caller's promise. The stages and layouts are those of checked commands on that queue.
            unsafe {
                device.raw.cmd_pipeline_barrier(
                    commands,
                    self.source,
                    self.destination,
                    flags,
                    memory,
                    &[],
                    &self.images,
                )
            };
        }
    }
}
