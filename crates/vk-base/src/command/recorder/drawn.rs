//! What a secondary command buffer does to its pass, which each primary that runs it must allow.

use ash::vk::{self, DynamicState as State};

use super::Recorder;
use crate::pipeline::{PipelineInner, intersect};

#[derive(Clone, Copy, Default)]
pub(in crate::command) struct Drawn {
    /// The smallest rectangle around its scissors and clears. Empty if it has drawn nowhere.
    pub area: vk::Rect2D,
    pub writes_depth_stencil: bool,
}

pub(in crate::command) fn is_empty(rect: vk::Rect2D) -> bool {
    rect.extent.width == 0 || rect.extent.height == 0
}

impl Drawn {
    /// Takes in a rectangle that lies within a render area.
    pub fn cover(&mut self, rect: vk::Rect2D) {
        if is_empty(rect) {
            return;
        }
        let known = if is_empty(self.area) { rect } else { self.area };
        let end =
            |rect: vk::Rect2D| [rect.offset.x + rect.extent.width as i32, rect.offset.y + rect.extent.height as i32];
        let (x, y) = (known.offset.x.min(rect.offset.x), known.offset.y.min(rect.offset.y));
        let [right, bottom] = [0, 1].map(|axis| end(known)[axis].max(end(rect)[axis]));
        let extent = vk::Extent2D { width: (right - x) as u32, height: (bottom - y) as u32 };
        self.area = vk::Rect2D { offset: vk::Offset2D { x, y }, extent };
    }
}

impl Recorder {
    /// Takes in a secondary's draw that has passed its checks.
    #[inline(never)]
    pub(super) fn note_drawn(&mut self, pipeline: &PipelineInner, area: vk::Rect2D) {
        let (drawn, bound, draw) = (&mut self.contents.drawn, &self.bound, &pipeline.draw);
        draw.fixed_areas.iter().for_each(|&fixed| drawn.cover(fixed));
        if draw.dynamic.has(State::SCISSOR) {
            for index in 0..draw.viewports as usize {
                drawn.cover(bound.scissors.get(index).map_or(area, |&own| intersect(own, area)));
            }
        }
        drawn.writes_depth_stencil |= super::draw_check::writes_depth_stencil(bound, pipeline);
    }
}
