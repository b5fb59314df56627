//! Which queue family owns a resource.

use crate::device::Device;
use crate::tracking::{Identity, Owner};

/// The family that has a byte or a subresource, or that it has been released to.
pub(super) fn owning_family(device: &Device, identity: &Identity, _place: u64) -> Option<u32> {
    let queue = match device.ledger_for(&[identity.key()]).resources.layout_and_owner(identity.key()).1 {
        Owner::Queue(queue) => queue,
        Owner::Released(transfer) => transfer.to,
        Owner::Nobody | Owner::Unknown => return None,
    };
    identity.resource.has_owner.then(|| device.queues[usize::from(queue)].family)
}
