//! View masks: their rules, and the layers that they stand for.

use std::ops::Range;

use super::Subpass;
use crate::device::arguments::within_limit;
use crate::device::{Device, Feature};
use crate::error::{Result, ensure};
use crate::resource::ImageView;

/// One more than the highest view of a mask.
#[inline]
pub(super) fn view_count(mask: u32) -> u32 {
    u32::BITS - mask.leading_zeros()
}

#[inline]
pub(super) fn check_view_mask(device: &Device, mask: u32) -> Result<()> {
    if mask == 0 {
        return Ok(());
    }
    device.need(true, Feature::Multiview, "a view mask")?;
    let most = device.profile.info.v11.max_multiview_view_count;
    within_limit("the number of views up to the mask's highest", view_count(mask), most, "maxMultiviewViewCount")
}

pub(crate) fn check_view_layers(view: &ImageView, mask: u32) -> Result<()> {
    let (layers, needed) = (view.0.range.layer_count, view_count(mask));
    ensure!(layers >= needed, InvalidArgument,
        "the view mask {mask:#b} needs {needed} layers, but {view:?} has {layers}";
        "give each attachment a layer for every view up to the highest");
    Ok(())
}

/// Checks the masks of a render pass, and returns all of its views.
pub(super) fn check_view_masks(device: &Device, subpasses: &[Subpass], correlation_masks: &[u32]) -> Result<u32> {
    let (mut views, mut correlated) = (0, 0);
    for (index, subpass) in subpasses.iter().enumerate() {
        ensure!((subpass.view_mask == 0) == (subpasses[0].view_mask == 0), InvalidArgument,
            "only one of the subpasses 0 and {index} has a view mask"; "give one to all of them, or to none");
        views |= subpass.view_mask;
    }
    for &mask in correlation_masks {
        ensure!(views != 0, InvalidArgument, "it has a correlation mask, but no views";
            "give each subpass a `view_mask`");
        ensure!(mask & correlated == 0, InvalidArgument,
            "the views {:#b} are in two correlation masks", mask & correlated; "put each view in one at most");
        correlated |= mask;
    }
    check_view_mask(device, views).map(|()| views)
}

/// The runs of some layers that a mask has. A mask of 0 has them all.
#[derive(Clone)]
pub(crate) struct ViewLayers {
    left: Range<u64>,
    mask: u32,
}

impl ViewLayers {
    #[inline]
    pub fn new(layers: Range<u64>, mask: u32) -> Self {
        Self { left: layers, mask }
    }
}

impl Iterator for ViewLayers {
    type Item = Range<u64>;

    #[inline]
    fn next(&mut self) -> Option<Range<u64>> {
        let Range { mut start, mut end } = std::mem::take(&mut self.left);
        if self.mask != 0 {
            let skipped = self.mask.trailing_zeros();
            let length = (self.mask >> skipped).trailing_ones();
            self.mask = self.mask.unbounded_shr(skipped + length);
            start += u64::from(skipped);
            if self.mask != 0 {
                self.left = start + u64::from(length)..end;
            }
            end = end.min(start + u64::from(length));
        }
        (start < end).then_some(start..end)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mask_picks_exactly_its_layers() {
        for mask in (1..64).chain([u32::MAX, 1 << 31, 0x8000_0001]) {
            for count in [3, 32] {
                let picked = (0..count).filter(|view| mask >> view & 1 == 1).map(|view| 10 + view);
                assert!(ViewLayers::new(10..10 + count, mask).flatten().eq(picked), "{mask:#b} of {count}");
            }
        }
        assert!(ViewLayers::new(2..50, 0).eq(std::iter::once(2..50)));
    }
}
