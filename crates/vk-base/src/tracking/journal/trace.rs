//! What draws and dispatches have bound, written down as it comes and read only if anyone asks.
//!
//! A record is a few stores. The reads that the records stand for are worked out when a resting resource wakes, and
//! the bytes that they keep the CPU out of when the CPU touches a buffer while they run.

use std::ops::Range;
use std::panic::Location;

use ash::vk::DescriptorType;

use super::Journal;
use crate::tracking::{Accesses, Held, Identity, Key, Use};

/// In place of a vertex binding: the index buffer.
pub(crate) const INDEX_BINDING: usize = 32;

/// What a draw reads from one vertex binding.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Fetch {
    pub binding: usize,
    pub is_per_instance: bool,
    pub stride: u64,
    /// The bytes of an element that attributes reach.
    pub reach: u64,
    pub alignment: u64,
}

/// What shaders do with one descriptor of a set.
#[derive(Clone, Copy, Debug, Hash)]
pub(crate) struct SlotUse {
    pub slot: usize,
    pub kind: DescriptorType,
    pub accesses: Accesses,
    /// For a dynamic descriptor, which of the set's offsets moves it.
    pub dynamic_offset: Option<usize>,
}

/// The contents of a descriptor set.
pub(crate) trait Descriptors: Sync {
    fn dynamic_count(&self) -> usize;

    /// Gives each range that a use of a slot reaches.
    fn visit_use(&self, slot_use: &SlotUse, offsets: &[u32], visit: &mut dyn FnMut(Held<Identity>, Range<u64>, Use));

    /// Gives the bytes of each descriptor that is of a host-visible buffer.
    fn visit_host_bytes(&self, offsets: &[u32], visit: &mut dyn FnMut(Key, Range<u64>));
}

/// A set's dynamic offsets if there are two at most, and else where they start in the journal's list.
#[derive(Clone, Copy, Default)]
pub(crate) struct Offsets([u32; 2]);

impl Offsets {
    #[inline(always)]
    pub fn few(offsets: &[u32]) -> Option<Self> {
        match *offsets {
            [] => Some(Self([0, 0])),
            [first] => Some(Self([first, 0])),
            [first, second] => Some(Self([first, second])),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum DrawKind {
    Direct,
    Indexed,
    Indirect,
    IndexedIndirect,
    /// Of mesh tasks, directly or not.
    Mesh,
}

/// The arguments of a draw. Those of an indirect one are 0.
#[derive(Clone, Copy)]
pub(crate) struct DrawCall {
    pub kind: DrawKind,
    /// Of vertices or of indices.
    pub count: u32,
    pub first: u32,
    pub vertex_offset: i32,
    pub instance_count: u32,
    pub first_instance: u32,
}

impl DrawCall {
    #[inline(always)]
    pub fn is_indexed(&self) -> bool {
        matches!(self.kind, DrawKind::Indexed | DrawKind::IndexedIndirect)
    }

    #[inline]
    pub fn draws_nothing(&self) -> bool {
        matches!(self.kind, DrawKind::Direct | DrawKind::Indexed) && (self.count == 0 || self.instance_count == 0)
    }

    /// The first element that it reads from a binding, and the end. There is none where indices or indirect arguments
    /// decide, and `robustBufferAccess` bounds them.
    #[inline(always)]
    pub fn elements(&self, fetch: &Fetch) -> (u64, Option<u64>) {
        let span = |first: u32, count: u32| (first.into(), Some(u64::from(first) + u64::from(count)));
        match self.kind {
            DrawKind::Indirect | DrawKind::IndexedIndirect | DrawKind::Mesh => (0, None),
            _ if fetch.is_per_instance => span(self.first_instance, self.instance_count),
            DrawKind::Direct => span(self.first, self.count),
            DrawKind::Indexed => (self.vertex_offset.max(0) as u64, None),
        }
    }

    /// How many bytes a vertex binding must have.
    #[inline(always)]
    pub fn bytes_needed(&self, fetch: &Fetch) -> u64 {
        self.elements(fetch).1.unwrap_or(1).saturating_sub(1) * fetch.stride + fetch.reach
    }

    /// How many indices must be bound.
    #[inline(always)]
    pub fn indices_needed(&self) -> u64 {
        (u64::from(self.first) + u64::from(self.count)).max(1)
    }

    /// The bytes that it reads of a vertex binding's slice, which may be none.
    pub fn vertex_bytes(&self, fetch: &Fetch, slice: &Range<u64>) -> Range<u64> {
        let (first, end) = self.elements(fetch);
        slice.start + first * fetch.stride..end.map_or(slice.end, |_| slice.start + self.bytes_needed(fetch))
    }

    /// Likewise of the index buffer, where an index has 1 shifted by `shift` bytes.
    pub fn index_bytes(&self, shift: u8, slice: &Range<u64>) -> Range<u64> {
        match self.kind {
            DrawKind::Indexed => {
                slice.start + (u64::from(self.first) << shift)..slice.start + (self.indices_needed() << shift)
            }
            _ => slice.clone(),
        }
    }
}

/// Its pointers are into objects that the journal holds.
#[derive(Clone, Copy)]
pub(crate) enum Traced {
    /// Nothing is bound, and the draws that follow are at this time and read these bindings.
    Pipeline {
        time: u32,
        fetches: Held<[Fetch]>,
    },
    /// The draws read the sets that are bound at this index while their resources rest, and take no steps for that.
    RestingUses {
        index: u8,
        uses: Held<[SlotUse]>,
    },
    Set {
        index: u8,
        offsets: Offsets,
        set: Held<dyn Descriptors>,
    },
    /// If it does not rest, the draws take steps for it.
    Buffer {
        binding: u8,
        index_shift: u8,
        is_resting: bool,
        buffer: Held<Identity>,
        start: u64,
        end: u64,
    },
    /// A [`DrawCall`], taken apart so that it needs no padding.
    Draw {
        kind: DrawKind,
        count: u32,
        first: u32,
        vertex_offset: i32,
        instance_count: u32,
        first_instance: u32,
        site: &'static Location<'static>,
    },
}

impl Traced {
    #[inline(always)]
    pub fn draw(call: DrawCall, site: &'static Location<'static>) -> Self {
        let DrawCall { kind, count, first, vertex_offset, instance_count, first_instance } = call;
        Self::Draw { kind, count, first, vertex_offset, instance_count, first_instance, site }
    }
}

const _: () = assert!(size_of::<Traced>() <= 32);

impl Journal {
    #[inline(always)]
    pub fn trace(&mut self, record: Traced) {
        self.trace.push(record);
    }

    #[inline]
    pub fn store_offsets(&mut self, offsets: &[u32]) -> Offsets {
        Offsets::few(offsets).unwrap_or_else(|| {
            self.offsets.extend_from_slice(offsets);
            Offsets([(self.offsets.len() - offsets.len()) as u32, 0])
        })
    }

    #[inline]
    pub fn offsets<'a>(&'a self, stored: &'a Offsets, count: usize) -> &'a [u32] {
        stored.0.get(..count).unwrap_or_else(|| &self.offsets[stored.0[0] as usize..][..count])
    }
}
