//! Which queue family owns a resource.

use crate::device::Device;
use crate::tracking::{Identity, Owner};

/// The family that has a byte or a subresource, or that it has been released to.
pub(super) fn owning_family(device: &Device, identity: &Identity, place: u64) -> Option<u32> {
    if !identity.resource.has_owner || place >= identity.resource.length {
        return None;
    }
    let queue = match device.ledger().resources.owner(identity.key(), place) {
        Owner::Queue(queue) => queue,
        Owner::Released(transfer) => transfer.to,
        Owner::Nobody | Owner::Unknown => return None,
    };
    Some(device.queues[usize::from(queue)].family)
}
