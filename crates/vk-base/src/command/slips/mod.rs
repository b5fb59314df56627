//! What is done about a wrong or missing barrier.

mod explain;
mod mend;
mod suggest;
mod warning;

use ash::vk::ImageLayout as Layout;

pub(super) use mend::Mends;
pub(super) use warning::{Warning, warning_count};

use crate::device::Device;
use crate::error::{Error, ErrorKind, Result, bail};
use crate::tracking::{Accesses, Action, Half, Journal, Owner, RENDERING, Slip, SlipKind, SubpassSpan, Time};

/// What there is to know about the place where slips were found.
pub(super) struct Witness<'a> {
    pub device: &'a Device,
    pub queue: usize,
    /// That of the recording with the slips.
    pub journal: &'a Journal,
    pub is_own_recording: bool,
    /// Whether a submit found them. If not, the recording did.
    pub is_at_submit: bool,
    pub subpass_at: &'a dyn Fn(Time) -> Option<SubpassSpan>,
}

/// Each has the warning to give, unless the program did nothing wrong.
pub(super) enum Verdict {
    Mend(Option<Warning>),
    Leave(Option<Warning>),
}

impl Witness<'_> {
    /// Decides between mending, warning and refusing.
    pub fn judge(&self, slip: &Slip) -> Result<Verdict> {
        let is_presentable = slip.identity.resource.is_presentable;
        if is_presentable && !self.is_own_recording && !slip.is_asked_for() {
            check_swapchain_transfer(slip, self.device.queues[self.queue].family)?;
        }
        // The book hands on an image that nothing has drawn to, as if it were presentable already.
        let is_the_books =
            is_presentable && self.is_at_submit && slip.kind == SlipKind::Layout(Layout::PRESENT_SRC_KHR);
        let is_innocent = self.is_own_recording || slip.is_asked_for() || is_the_books;
        let can_stand = matches!(slip.kind, SlipKind::Order | SlipKind::Undefined);
        // Rays in a structure that is being written may follow any address, or never end.
        #[cfg(feature = "ray-tracing")]
        let can_stand = can_stand && !writes_a_structure(slip);
        if (self.device.has_strict_barriers && !is_innocent) || !(slip.can_mend || can_stand) {
            let kind =
                if slip.kind == SlipKind::NotUploaded { ErrorKind::InvalidState } else { ErrorKind::Synchronization };
            return Err(Error::new(kind, "order commands", self.problem(slip), self.remedy(slip)));
        }
        let warning = || Warning::new(slip.step.site, || self.warning_text(slip));
        let is_told_here = !is_innocent && (slip.can_mend || self.is_at_submit);
        let warning = is_told_here.then(warning);
        Ok(if slip.can_mend { Verdict::Mend(warning) } else { Verdict::Leave(warning) })
    }

    /// Whether it is a race between a write of an attachment and a read of that as an input, in one dynamic rendering.
    pub fn is_local_read(&self, slip: &Slip) -> bool {
        let (SlipKind::Order, Action::Use(used), Some(earlier)) = (slip.kind, slip.step.action, slip.earlier.culprit)
        else {
            return false;
        };
        (Accesses::ATTACHMENT_WRITES | Accesses::INPUT_READ).contains(used.needs | used.writes | earlier.accesses)
            && (self.subpass_at)(slip.time)
                .is_some_and(|span| span.index == RENDERING && earlier.is_since(span.times.start))
    }
}

#[cfg(feature = "ray-tracing")]
fn writes_a_structure(slip: &Slip) -> bool {
    let writes = Accesses::of_flags(ash::vk::AccessFlags2::ACCELERATION_STRUCTURE_WRITE_KHR);
    matches!(slip.step.action, Action::Use(used) if !(used.writes & writes).is_empty())
}

/// A swapchain image's transfer that has begun is the library's to complete only at the present.
fn check_swapchain_transfer(slip: &Slip, family: u32) -> Result<()> {
    let is_acquire = slip.barrier.is_some_and(|barrier| matches!(barrier.transfer, Some((Half::Acquire, _))));
    match slip.kind {
        SlipKind::Owner(_) if is_acquire => bail!(InvalidState,
            "family {family} acquires the swapchain image, but no matching release was submitted";
            "first submit the same barrier on the family that releases it"),
        SlipKind::Owner(Owner::Released(_)) => bail!(InvalidState,
            "a command uses the swapchain image after its release to another queue family";
            "make the release the last command on the image"),
        _ => Ok(()),
    }
}
