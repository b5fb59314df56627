//! The workload of ten passes, each of which samples what the one before drew.
//!
//! Pass `n` samples texture `n` of [`TEXTURES`] and covers texture `n + 1`, whose old contents it does not load. It
//! binds a pipeline and a set of its own, sets the viewport and scissor, and draws three vertices.
//!
//! The render pass has no dependencies and changes no layout. One barrier command before each pass makes its target an
//! attachment, and the last pass's target a texture again. One more after the last pass does so for that one's target.

use crate::textures::Textures;

/// The number of passes.
pub const PASSES: usize = 10;

/// The first pass's input, and each pass's target. The last is the picture.
pub const TEXTURES: Textures = Textures { count: PASSES + 1, size: 64, layers: 1 };
