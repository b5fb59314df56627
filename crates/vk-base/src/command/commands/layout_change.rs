//! The commonest barrier command, which needs no lists: one or two whole images change their layouts.

use ash::vk::{self, ImageLayout as Layout, ImageUsageFlags as Usage, PipelineStageFlags as Stage};

use crate::command::recorder::{CheckedAccess, Recorder, Rule};
use crate::error::{Result, ensure};
use crate::resource::Image;
use crate::sync::{Access, check_layout};
use crate::tracking::{Accesses, Action, Command, Scope, Transition};

#[derive(Clone, Copy)]
pub(super) struct LayoutChange<'a> {
    pub image: &'a Image,
    pub source: Access,
    pub destination: Access,
}

/// Checks that a barrier can put an image in a layout.
#[inline]
pub(super) fn check_barrier_layout(image: &Image, layout: Layout) -> Result<()> {
    ensure!(layout != Layout::PRESENT_SRC_KHR || image.0.presentable.is_some(), InvalidArgument,
        "{image:?} is no swapchain image, so it cannot be presentable"; "use another layout");
    ensure!(layout != Layout::UNDEFINED, InvalidArgument, "{image:?} cannot be put in the layout UNDEFINED";
        "name an access that has a layout, or give this one a layout with `with_layout`");
    check_layout(&image.0.object.device, layout, image.usage(), image.0.object.identity.resource.aspects.raw())
}

#[inline(always)]
pub(super) fn check_layouts(image: &Image, [old, new]: [Layout; 2]) -> Result<()> {
    // The usages that are enough for each of the first layouts, from `UNDEFINED` on.
    const ENOUGH: [Usage; 8] = [
        Usage::empty(),
        Usage::from_raw(!0),
        Usage::COLOR_ATTACHMENT,
        Usage::DEPTH_STENCIL_ATTACHMENT,
        Usage::DEPTH_STENCIL_ATTACHMENT,
        Usage::SAMPLED,
        Usage::TRANSFER_SRC,
        Usage::TRANSFER_DST,
    ];
    let is_known =
        |layout: Layout| ENOUGH.get(layout.as_raw() as usize).is_some_and(|&usage| image.usage().intersects(usage));
    if is_known(new) && (old == Layout::UNDEFINED || is_known(old)) {
        return Ok(());
    }
    [new, old]
        .into_iter()
        .take(1 + usize::from(old != Layout::UNDEFINED))
        .try_for_each(|layout| check_barrier_layout(image, layout))
}

/// One side of the command. Its barriers share their stages.
#[derive(Clone, Copy, Default)]
pub(super) struct Side {
    pub raw: Stage,
    /// Those stages, and those with the logically earlier or later ones.
    named: Accesses,
    implied: Accesses,
}

impl Side {
    #[inline(always)]
    pub fn add_source(&mut self, access: &CheckedAccess) {
        self.add(access, access.as_source);
    }

    #[inline(always)]
    pub fn add_destination(&mut self, access: &CheckedAccess) {
        self.add(access, access.as_destination);
    }

    #[inline(always)]
    fn add(&mut self, access: &CheckedAccess, scope: Scope) {
        self.raw |= access.raw_stages;
        self.named |= access.of_stages;
        self.implied |= scope.stages;
    }

    #[inline(always)]
    pub fn scope(self, of_flags: Accesses) -> Scope {
        Scope { stages: self.implied, accesses: self.named & of_flags }
    }
}

impl Recorder {
    #[inline(never)]
    #[track_caller]
    pub(super) fn change_layouts<const N: usize>(&mut self, changes: [LayoutChange<'_>; N]) {
        self.run("record a barrier", Rule::BARRIER, |recorder| recorder.record_changes(&changes));
    }

    #[inline(always)]
    fn record_changes<const N: usize>(&mut self, changes: &[LayoutChange<'_>; N]) -> Result<()> {
        let (mut from, mut to, mut flags) = (Side::default(), Side::default(), [[Accesses::NONE; 2]; N]);
        let mut raw_flags = [[vk::AccessFlags::empty(); 2]; N];
        for (index, LayoutChange { source, destination, .. }) in changes.iter().enumerate() {
            let checked = self.check_access(*source)?;
            from.add_source(checked);
            flags[index][0] = checked.of_flags[0];
            raw_flags[index][0] = checked.raw_flags[0];
            let checked = self.check_access(*destination)?;
            to.add_destination(checked);
            flags[index][1] = checked.of_flags[1];
            raw_flags[index][1] = checked.raw_flags[1];
        }
        self.start(Command::Barrier);
        for index in 0..N {
            let (LayoutChange { image, source, destination }, flags) = (changes[index], flags[index]);
            let (old_layout, new_layout) = (source.layout, destination.layout);
            check_layouts(image, [old_layout, new_layout])?;
            let transition =
                Transition { source: from.scope(flags[0]), destination: to.scope(flags[1]), old_layout, new_layout };
            let entry = self.hold_image(image)?;
            if !self.contents.journal.record_transition(entry, transition) {
                self.contents.journal.record(
                    entry,
                    0..image.0.object.identity.resource.length,
                    Action::Transition(transition),
                );
                self.settle_slips()?;
            }
        }
        self.add_dependency([from.scope(Accesses::NONE), to.scope(Accesses::NONE)], None);

        let device = &self.device;
        let barriers: [_; N] = std::array::from_fn(|index| {
            let LayoutChange { image, source, destination } = &changes[index];
            vk::ImageMemoryBarrier {
                src_access_mask: raw_flags[index][0],
                dst_access_mask: raw_flags[index][1],
                old_layout: device.real_layout(source.layout),
                new_layout: device.real_layout(destination.layout),
                src_queue_family_index: vk::QUEUE_FAMILY_IGNORED,
                dst_queue_family_index: vk::QUEUE_FAMILY_IGNORED,
                image: image.handle(),
                subresource_range: image.subresource_range(),
                ..Default::default()
            }
        });
        // SAFETY: the accesses and the layouts were checked, the images are held, and the rule bars a pass.
        unsafe { device.raw.cmd_pipeline_barrier(self.raw, from.raw, to.raw, Default::default(), &[], &[], &barriers) };
        Ok(())
    }
}
