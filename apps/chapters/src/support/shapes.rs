//! Rectangles that need no buffer, as the `push-constants` chapter draws by hand.

use bytemuck::NoUninit;
use glam::{Vec2, Vec3};
use vk_base::scope::Drawing;
use vk_base::{PipelineLayout, Recording, Result, vk};

/// The push constants of `rectangle.vert`.
#[derive(Clone, Copy, Default, NoUninit)]
#[repr(C)]
pub struct Rectangle {
    pub center: Vec2,
    pub half_size: Vec2,
    pub fill: Vec3,
    pub angle: f32,
    pub depth: f32,
}

impl Rectangle {
    pub fn layout() -> Result<PipelineLayout> {
        PipelineLayout::new(&[], &[(vk::ShaderStageFlags::VERTEX, 0..size_of::<Self>() as u32)])
    }

    pub fn draw(&self, pass: &mut Recording<'_, impl Drawing>, layout: &PipelineLayout) {
        pass.push_constants(layout, vk::ShaderStageFlags::VERTEX, 0, self);
        pass.draw(6, 1, 0, 0);
    }
}
