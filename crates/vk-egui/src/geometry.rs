//! One frame's triangles, and the commands that draw them.

use std::ops::Range;

use egui::epaint::{Primitive, Vertex};
use egui::{ClippedPrimitive, Color32, Rect, TextureId};
use vk_base::scope::Drawing;
use vk_base::vk::{self, BufferUsageFlags as Usage, ShaderStageFlags as Stage};
use vk_base::{Buffer, Clear, MemoryLocation, Recording, Result};

use crate::pipeline::{FRAGMENT_CONSTANTS, GuiPipeline};
use crate::textures::Textures;

enum Command {
    Draw { texture: TextureId, indices: Range<u32>, first_vertex: i32 },
    Clear,
}

#[derive(Default)]
pub(crate) struct Geometry {
    vertices: Vec<Vertex>,
    indices: Vec<u32>,
    /// Each with the rectangle that it keeps to, in points.
    commands: Vec<(Rect, Command)>,
    pixels_per_point: f32,
    backdrop: Color32,
    /// The vertices and then the indices. It is written once, so no frame in flight and no unsubmitted recording can
    /// see it change. The library keeps it until they have run, and then reuses its memory.
    buffer: Option<Buffer>,
    has_warned_of_callbacks: bool,
}

/// The pixels of a target that a rectangle of the upright picture covers, if any.
fn pixels_of(rect: Rect, [mut width, mut height]: [u32; 2], quarter_turns: u32) -> Option<vk::Rect2D> {
    let edge = |at: f32, length: u32| (at.round() as u32).min(length);
    let (mut xs, mut ys) =
        (edge(rect.min.x, width)..edge(rect.max.x, width), edge(rect.min.y, height)..edge(rect.max.y, height));
    for _ in 0..quarter_turns {
        (xs, ys) = (height - ys.end..height - ys.start, xs);
        (width, height) = (height, width);
    }
    (!xs.is_empty() && !ys.is_empty()).then(|| vk::Rect2D {
        offset: vk::Offset2D { x: xs.start as i32, y: ys.start as i32 },
        extent: vk::Extent2D { width: xs.end - xs.start, height: ys.end - ys.start },
    })
}

impl Geometry {
    /// `backdrop` is the colour that most of the UI is drawn over.
    pub fn replace(&mut self, primitives: Vec<ClippedPrimitive>, pixels_per_point: f32, backdrop: Color32) {
        self.vertices.clear();
        self.indices.clear();
        self.commands.clear();
        self.buffer = None;
        self.pixels_per_point = pixels_per_point;
        self.backdrop = backdrop;
        for ClippedPrimitive { clip_rect, primitive } in primitives {
            match primitive {
                Primitive::Mesh(mesh) if mesh.indices.is_empty() => {}
                Primitive::Mesh(mesh) => {
                    let (first_index, first_vertex) = (self.indices.len() as u32, self.vertices.len() as i32);
                    self.vertices.extend(mesh.vertices);
                    self.indices.extend(mesh.indices);
                    let indices = first_index..self.indices.len() as u32;
                    self.commands.push((clip_rect, Command::Draw { texture: mesh.texture_id, indices, first_vertex }));
                }
                Primitive::Clear(rect) => self.commands.push((clip_rect.intersect(rect), Command::Clear)),
                Primitive::Callback(_) => {
                    if !std::mem::replace(&mut self.has_warned_of_callbacks, true) {
                        log::warn!("paint callbacks are not run. To fix: draw to an image, and `Gui::add_texture` it");
                    }
                }
            }
        }
    }

    #[track_caller]
    fn bind_buffer<S: Drawing>(&mut self, pass: &mut Recording<'_, S>) -> Result<()> {
        let middle = size_of_val(&self.vertices[..]) as u64;
        self.buffer.take_if(|buffer| buffer.is_of_former_device());
        let buffer = match &mut self.buffer {
            Some(buffer) => buffer,
            none => {
                let size = middle + size_of_val(&self.indices[..]) as u64;
                let buffer = Buffer::new(size, Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER, MemoryLocation::Upload)?;
                buffer.write(0, &self.vertices)?;
                buffer.write(middle, &self.indices)?;
                none.insert(buffer)
            }
        };
        pass.bind_vertex_buffer(0, buffer.slice(..middle));
        pass.bind_index_buffer(buffer.slice(middle..), vk::IndexType::UINT32);
        Ok(())
    }

    #[track_caller]
    pub fn record<S: Drawing>(
        &mut self,
        pass: &mut Recording<'_, S>,
        GuiPipeline { pipeline, layout, quarter_turns }: &GuiPipeline,
        [width, height]: [u32; 2],
        textures: &mut Textures,
    ) -> Result<()> {
        if self.commands.is_empty() {
            return Ok(());
        }
        if !self.indices.is_empty() {
            self.bind_buffer(pass)?;
        }
        let upright = if quarter_turns % 2 == 0 { [width, height] } else { [height, width] };
        pass.bind_pipeline(pipeline);
        pass.set_viewport_rect(vk::Extent2D { width, height }.into());
        pass.push_constants(layout, Stage::VERTEX, 0, &upright.map(|length| length as f32 / self.pixels_per_point));
        let mut bound = None;
        for (rect, command) in &self.commands {
            let Some(area) = pixels_of(*rect * self.pixels_per_point, upright, *quarter_turns) else { continue };
            let Command::Draw { texture, indices, first_vertex } = command else {
                pass.clear_color_attachment(0, Clear::TRANSPARENT, area);
                continue;
            };
            if bound != Some(texture) {
                let Some((set, flags)) = textures.binding(*texture) else { continue };
                let constants = [flags, u32::from_le_bytes(self.backdrop.to_array())];
                pass.bind_descriptor_set(pipeline, 0, set);
                pass.push_constants(layout, Stage::FRAGMENT, FRAGMENT_CONSTANTS, &constants);
                bound = Some(texture);
            }
            pass.set_scissor(area);
            pass.draw_indexed(indices.end - indices.start, 1, indices.start, *first_vertex, 0);
        }
        pass.set_viewports(&[]);
        pass.set_scissors(&[]);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use egui::pos2;

    use super::*;

    fn place(rect: Rect, quarter_turns: u32) -> Option<[u32; 4]> {
        pixels_of(rect, [100, 50], quarter_turns)
            .map(|area| [area.offset.x as u32, area.offset.y as u32, area.extent.width, area.extent.height])
    }

    #[test]
    fn a_clip_rectangle_turns_with_the_picture() {
        let rect = Rect::from_min_max(pos2(1.0, 2.0), pos2(11.0, 7.0));
        let places = [[1, 2, 10, 5], [43, 1, 5, 10], [89, 43, 10, 5], [2, 89, 5, 10]];
        assert_eq!([0, 1, 2, 3].map(|turns| place(rect, turns)), places.map(Some));
    }

    #[test]
    fn a_clip_rectangle_is_cut_to_the_target() {
        assert_eq!(place(Rect::EVERYTHING, 1), Some([0, 0, 50, 100]));
        for rect in [Rect::NOTHING, Rect::NAN, Rect::from_min_max(pos2(100.0, 0.0), pos2(200.0, 9.0))] {
            assert_eq!([place(rect, 0), place(rect, 1)], [None; 2]);
        }
    }
}
