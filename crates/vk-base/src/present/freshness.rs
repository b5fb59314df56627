//! When to rebuild the swapchain: a plain state machine.

/// What to do before the next acquire.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Verdict {
    Keep,
    Rebuild,
    /// The surface has no area, so there can be no image.
    NoSize,
}

#[derive(Default)]
pub(super) struct Freshness {
    /// The swapchain cannot be used, or the program asked for another.
    pub must_rebuild: bool,
    /// The window's size when the surface was last found to match the swapchain.
    size: [u32; 2],
    is_suboptimal: bool,
    frame_is_suboptimal: bool,
    /// A rebuild has been tried since the last frame that was not suboptimal.
    has_tried: bool,
}

impl Freshness {
    /// Whether the surface must be looked at. A steady frame asks the driver nothing.
    pub fn is_in_doubt(&self, size: [u32; 2]) -> bool {
        self.must_rebuild || self.is_suboptimal || size != self.size
    }

    pub fn was_resized(&self, size: [u32; 2]) -> bool {
        size != self.size
    }

    /// Decides, from whether the surface now differs from the swapchain, and whether a rebuild would have to wait
    /// and may be put off for that.
    pub fn judge(&mut self, size: [u32; 2], differs: bool, would_wait: bool) -> Verdict {
        let would_help = differs || (self.is_suboptimal && !self.has_tried);
        if self.must_rebuild || (would_help && !would_wait) {
            return Verdict::Rebuild;
        }
        if !would_help {
            (self.size, self.is_suboptimal) = (size, false);
        }
        Verdict::Keep
    }

    pub fn rebuilt(&mut self, size: [u32; 2]) {
        *self = Self { size, has_tried: self.has_tried || self.is_suboptimal, ..Self::default() };
    }

    pub fn acquired(&mut self, is_suboptimal: bool) {
        self.frame_is_suboptimal = is_suboptimal;
    }

    pub fn presented(&mut self, is_suboptimal: bool) {
        self.is_suboptimal = is_suboptimal || self.frame_is_suboptimal;
        self.has_tried &= self.is_suboptimal;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Runs frames that each end suboptimal or not, on a surface that never changes, and counts the rebuilds.
    fn rebuilds(frames: &[bool]) -> usize {
        let mut state = Freshness::default();
        let rebuilds = |&&suboptimal: &&bool| {
            let rebuilds = state.is_in_doubt([0; 2]) && state.judge([0; 2], false, false) == Verdict::Rebuild;
            if rebuilds {
                state.rebuilt([0; 2]);
            }
            state.acquired(suboptimal);
            state.presented(false);
            rebuilds
        };
        frames.iter().filter(rebuilds).count()
    }

    #[test]
    fn each_spell_of_suboptimal_frames_costs_one_rebuild() {
        assert_eq!(rebuilds(&[false; 9]), 0);
        assert_eq!(rebuilds(&[true; 9]), 1);
        assert_eq!(rebuilds(&[true, true, true, false, true, true, true]), 2);
    }

    #[test]
    fn a_resize_is_put_off_while_it_would_wait_but_not_forgotten() {
        let mut state = Freshness::default();
        assert_eq!(state.judge([5, 5], true, true), Verdict::Keep);
        assert!(state.is_in_doubt([5, 5]));
        assert_eq!(state.judge([5, 5], true, false), Verdict::Rebuild);
        state.must_rebuild = true;
        assert_eq!(state.judge([5, 5], false, true), Verdict::Rebuild);
    }
}
