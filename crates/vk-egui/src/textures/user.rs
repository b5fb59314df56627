//! The program's own images, shown in the UI.

use vk_base::{ImageView, Sampler};

// The bits of `texture_flags` in the fragment shader.
const HOLDS_LIGHT: u32 = 1;
const HAS_STRAIGHT_ALPHA: u32 = 2;
const IS_OPAQUE: u32 = 4;

/// A 2D view of yours for [`Gui::add_texture`](crate::Gui::add_texture), and how to read it.
///
/// By default, sampling it gives linear light that has not been multiplied by its alpha, as a `vk_plus::Texture`
/// does. It must be ready for `Access::FRAGMENT_SAMPLED` when the UI is drawn.
#[derive(Clone, Debug)]
#[must_use]
pub struct UserTexture {
    pub(super) view: ImageView,
    pub(super) sampler: Option<Sampler>,
    pub(super) flags: u32,
}

impl UserTexture {
    /// Shows the view with linear filtering, clamped at its edges.
    pub fn new(view: &ImageView) -> Self {
        Self { view: view.clone(), sampler: None, flags: HOLDS_LIGHT | HAS_STRAIGHT_ALPHA }
    }

    /// Reads it through this sampler.
    pub fn sampler(self, sampler: &Sampler) -> Self {
        Self { sampler: Some(sampler.clone()), ..self }
    }

    /// Sampling it gives sRGB codes, as for a picture in a `_UNORM` format.
    pub fn srgb_encoded(self) -> Self {
        Self { flags: self.flags & !HOLDS_LIGHT, ..self }
    }

    /// Its colours have been multiplied by their alpha.
    pub fn premultiplied(self) -> Self {
        Self { flags: self.flags & !HAS_STRAIGHT_ALPHA, ..self }
    }

    /// Its alpha is ignored.
    pub fn opaque(self) -> Self {
        Self { flags: self.flags | IS_OPAQUE, ..self }
    }
}
