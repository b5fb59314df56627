//! Which queue family owns what, followed through command buffers as they are submitted.

use crate::ledger::Ledger;
use crate::stamp::Stamp;
use crate::state::state;
use ash::vk::{self, Handle};
use std::collections::HashMap;
use vk_chaos_protocol::key;

/// What a release and its acquire must agree on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Transfer {
    pub object_type: &'static str,
    pub object: u64,
    pub families: [u32; 2],
    pub layouts: [vk::ImageLayout; 2],
    pub range: [u64; 5],
}

#[derive(Clone, Copy)]
pub enum Step {
    /// An image is an attachment, or is named in a barrier that moves nothing.
    Use(vk::Image),
    Transfer(Transfer),
}

pub struct CommandBuffer {
    pub pool: vk::CommandPool,
    pub steps: Vec<Step>,
}

#[derive(Default)]
pub struct Ownership {
    pub pool_families: HashMap<vk::CommandPool, u32>,
    pub command_buffers: HashMap<vk::CommandBuffer, CommandBuffer>,
    /// The images of exclusive swapchains, each with the family that last used it.
    pub owners: HashMap<vk::Image, Option<u32>>,
    /// Views and framebuffers of those images.
    pub views: HashMap<vk::ImageView, vk::Image>,
    pub framebuffers: HashMap<vk::Framebuffer, Vec<vk::Image>>,
    /// Releases not yet acquired, each with its lane and count.
    released: HashMap<Transfer, (usize, u64)>,
}

impl Ownership {
    pub fn family_of(&self, commands: vk::CommandBuffer) -> u32 {
        self.pool_families[&self.command_buffers[&commands].pool]
    }

    pub fn record(&mut self, commands: vk::CommandBuffer, steps: impl IntoIterator<Item = Step>) {
        let matters = |step: &Step| !matches!(step, Step::Use(image) if !self.owners.contains_key(image));
        if let Some(buffer) = self.command_buffers.get_mut(&commands) {
            buffer.steps.extend(steps.into_iter().filter(matters));
        }
    }

    pub fn steps(&self, buffers: &[vk::CommandBuffer]) -> Vec<Step> {
        buffers
            .iter()
            .filter_map(|buffer| self.command_buffers.get(buffer))
            .flat_map(|buffer| &buffer.steps)
            .copied()
            .collect()
    }

    pub fn images_of(&self, views: &[vk::ImageView]) -> Vec<vk::Image> {
        views.iter().filter_map(|view| self.views.get(view)).copied().collect()
    }

    pub fn forget(&mut self, object: u64) {
        self.owners.remove(&vk::Image::from_raw(object));
        self.released.retain(|transfer, _| transfer.object != object);
    }

    pub fn run(&mut self, buffers: &[vk::CommandBuffer], family: u32, lane: usize, stamp: &Stamp, ledger: &Ledger) {
        for step in self.steps(buffers) {
            match step {
                Step::Use(image) => self.give(image, family),
                Step::Transfer(transfer) if transfer.families[0] == family => {
                    *state().report.counter(key::RELEASES, "") += 1;
                    self.give(vk::Image::from_raw(transfer.object), family);
                    self.released.insert(transfer, (lane, stamp.count(lane)));
                }
                Step::Transfer(transfer) => self.acquire(transfer, family, stamp, ledger),
            }
        }
    }

    fn give(&mut self, image: vk::Image, family: u32) {
        self.owners.entry(image).and_modify(|owner| *owner = Some(family));
    }

    fn acquire(&mut self, transfer: Transfer, family: u32, stamp: &Stamp, ledger: &Ledger) {
        let ([from, to], object) = (transfer.families, vk::Image::from_raw(transfer.object));
        let complain = |fault: &str| {
            ledger.violation(
                transfer.object_type,
                object,
                &format!("was acquired from family {from} for family {to} {fault}"),
            );
        };
        *state().report.counter(key::ACQUIRES, "") += 1;
        if to != family {
            return complain(&format!("on a queue of family {family}"));
        }
        let Some((lane, count)) = self.released.remove(&transfer) else {
            return complain("with no matching release");
        };
        *state().report.counter(key::MATCHED, "") += 1;
        self.give(object, family);
        if stamp.count(lane).max(ledger.seen.count(lane)) < count {
            complain("with no semaphore or fence to order it after the release");
        }
    }

    pub fn check_present(&self, image: vk::Image, family: u32, ledger: &Ledger) {
        if let Some(&Some(owner)) = self.owners.get(&image)
            && owner != family
        {
            let fault = format!(
                "is exclusive to family {owner}, but was presented on family {family} with no matching release and acquire"
            );
            ledger.violation("swapchain image", image, &fault);
        }
    }
}
