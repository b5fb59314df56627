//! The workloads of a bindless table: the draws of [`Draws::Pushes`], whose pushes also name a texture in it.
//!
//! The table is one array of combined image samplers at set 0, binding 0. It is partially bound, and updated after a
//! bind and while pending. Every slot is written before any clock starts, with the textures in turn.

use serde::{Deserialize, Serialize};

use crate::meshes::{Draws, Kind, Memory, Meshes, Shape};
use crate::textures::Textures;

/// How many single slots [`crate::SetWriter::write_sets`] writes.
pub const WRITES: usize = 250;

const TEXTURES: usize = 1024;
/// The writes take turns with so many slots, so that a large table is no colder in the cache than a small one.
const WRITTEN_SLOTS: usize = 10;

/// The size of a table, and how it is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Table {
    /// The length of its array.
    pub slots: usize,
    /// Whether each draw binds it, and not only the first.
    pub is_bound_for_each_draw: bool,
}

impl Table {
    /// Generates so many draws with it, the same in every process.
    pub fn meshes(self, draws: usize) -> Meshes {
        let mut meshes = Meshes::new(Shape { kind: Kind::Pushes, draws, memory: Memory::DeviceLocal });
        if let Draws::Pushes(draws) = &mut meshes.draws {
            for (draw, (_, push)) in draws.iter_mut().enumerate() {
                push[0][3] = (draw * 19 % self.slots) as f32;
            }
        }
        Meshes { textures: Textures::small(TEXTURES, 1), table: Some(self), ..meshes }
    }

    /// Each slot, with the texture that it starts with.
    pub fn contents(self) -> impl Iterator<Item = (u32, usize)> {
        (0..self.slots).map(|slot| (slot as u32, slot % TEXTURES))
    }

    /// The slot and the texture of each of the [`WRITES`]. The slots are spread over the table.
    pub fn writes(self, rotation: usize) -> impl Iterator<Item = (u32, usize)> {
        let stride = self.slots / WRITTEN_SLOTS;
        (0..WRITES).map(move |write| ((write % WRITTEN_SLOTS * stride) as u32, write + rotation))
    }
}
