//! Staging memory that is used in turn, and the submits that read it.

use std::collections::VecDeque;
use std::sync::Arc;

use vk_base::{
    Buffer, CommandBuffer, CommandPool, ErrorKind, Fence, FenceStatus, GraphicsBase, HandOver, MemoryLocation, Result,
    Submit, vk,
};

use super::batch::{Batch, Source};
use crate::one_off::Queue;
use crate::texels::Texels;

/// The CPU fills one segment while the GPU empties the others.
pub(super) const SEGMENTS: usize = 4;

/// The largest `nonCoherentAtomSize` that Vulkan allows. Submits start on a multiple, so that no two share an atom.
pub(super) const ATOM: u64 = 256;

/// Pieces up to this size cost less to copy twice than to map one by one, so they are gathered first.
const SMALL_PIECE: usize = 1024;
const MOST_GATHERED: usize = 16 << 10;

/// A queue that is further behind than this makes the uploader wait, which bounds the command buffers too.
const MOST_IN_FLIGHT: usize = 64;

/// An upload larger than a segment waits while earlier ones hold more than this and more than the ring.
const MOST_OVERSIZE: u64 = 16 << 20;

#[derive(Debug)]
struct Flight {
    commands: CommandBuffer,
    fence: Fence,
    segment: usize,
    oversize: u64,
}

#[derive(Debug)]
pub(super) struct Ring {
    base: GraphicsBase,
    queue: Queue,
    pool: CommandPool,
    /// For a dedicated transfer queue, a pool of the graphics family, which takes over what it fills.
    heir: Option<CommandPool>,
    /// That of the latest submit which has one.
    pub hand_over: Option<HandOver>,
    /// Those that may be refused, or have been, and that no `PendingUpload` or wait has taken over.
    pub unreported: Vec<HandOver>,
    /// Bands of an image start on multiples of so many rows of blocks. With 0 they are whole layers.
    row_granularity: u32,
    pub segment_size: u64,
    /// At least one. The others are made when they are first needed.
    segments: Vec<Buffer>,
    current: usize,
    /// The first free byte of the current segment.
    head: u64,
    /// The bytes that belong just before `head`.
    gathered: Vec<u8>,
    pub batch: Batch,
    in_flight: VecDeque<Flight>,
    idle: Vec<Flight>,
}

#[track_caller]
fn segment(size: u64) -> Result<Buffer> {
    Ok(Buffer::new(size, vk::BufferUsageFlags::TRANSFER_SRC, MemoryLocation::Staging)?.named("staging"))
}

/// Only a lack of memory can pass. Work that met any other fault would spoil every later call, if it were kept.
fn may_pass(outcome: &Result<()>) -> bool {
    outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::OutOfMemory)
}

impl Ring {
    #[track_caller]
    pub fn new(queue: Queue, segment_size: u64) -> Result<Self> {
        let base = GraphicsBase::base()?.clone();
        let (family, streams) = (queue.family(&base), queue == Queue::Transfer);
        let granularity = || base.device_info().queue_families()[family as usize].min_image_transfer_granularity;
        Ok(Self {
            pool: CommandPool::new(family)?,
            heir: if streams { Some(CommandPool::new(base.queue_family_graphics())?) } else { None },
            hand_over: None,
            unreported: Vec::new(),
            row_granularity: if streams { granularity().height } else { 1 },
            segments: vec![segment(segment_size)?],
            base,
            queue,
            segment_size,
            current: 0,
            head: 0,
            gathered: Vec::new(),
            batch: Batch::default(),
            in_flight: VecDeque::new(),
            idle: Vec::new(),
        })
    }

    /// Stages all of `bytes`, which fit in a segment, and returns their offset. It may submit the batch first.
    #[inline]
    #[track_caller]
    pub fn stage(&mut self, bytes: &[u8], alignment: u64) -> Result<u64> {
        let mut offset = self.head.next_multiple_of(alignment);
        if offset + bytes.len() as u64 > self.segment_size {
            self.advance()?;
            offset = 0;
        }
        let is_small = bytes.len() <= SMALL_PIECE;
        if !is_small || offset != self.head || self.gathered.len() >= MOST_GATHERED {
            self.write_gathered()?;
        }
        if is_small {
            self.gathered.extend_from_slice(bytes);
        } else {
            self.segments[self.current].write(offset, bytes)?;
        }
        self.head = offset + bytes.len() as u64;
        Ok(offset)
    }

    /// Stages the pieces of one upload so that one submit carries them all, and returns the offset of the first.
    /// Each of the others is at the next multiple of `alignment`. It may submit the batch first.
    #[track_caller]
    pub fn stage_together(&mut self, pieces: &[&[u8]], alignment: u64) -> Result<(Source, u64)> {
        let size = pieces.iter().fold(0_u64, |end, piece| end.next_multiple_of(alignment) + piece.len() as u64);
        if size > self.segment_size {
            return Ok((Some(self.stage_apart(pieces, alignment, size)?), 0));
        }
        if self.head.next_multiple_of(alignment) + size > self.segment_size {
            self.advance()?;
        }
        let start = self.head.next_multiple_of(alignment);
        for piece in pieces {
            self.stage(piece, alignment)?;
        }
        Ok((None, start))
    }

    #[cold]
    #[track_caller]
    fn stage_apart(&mut self, pieces: &[&[u8]], alignment: u64, size: u64) -> Result<Buffer> {
        let most = MOST_OVERSIZE.max(self.segment_size.saturating_mul(SEGMENTS as u64));
        let in_flight = |ring: &Self| ring.in_flight.iter().map(|flight| flight.oversize).sum::<u64>();
        if self.batch.oversize + in_flight(self) + size > most {
            self.submit()?;
            while in_flight(self) > most {
                self.land_oldest()?;
            }
        }
        let (buffer, mut offset) = (segment(size)?, 0);
        for piece in pieces {
            buffer.write(offset, piece)?;
            offset = (offset + piece.len() as u64).next_multiple_of(alignment);
        }
        self.batch.oversize += size;
        Ok(buffer)
    }

    /// Whether its queue can blit, and copy depth and stencil.
    pub fn has_graphics(&self) -> bool {
        self.pool.queue_family() == self.base.queue_family_graphics()
    }

    /// Whether its queue is a dedicated transfer queue.
    pub fn streams(&self) -> bool {
        self.heir.is_some()
    }

    /// How many rows of a level's blocks a segment takes at a time, which may be none.
    pub fn rows_per_band(&self, level: &Texels) -> u64 {
        let (most, all) = (self.segment_size / level.row_size(), u64::from(level.rows()));
        if most >= all { all } else { most - most.checked_rem(self.row_granularity.into()).unwrap_or(most) }
    }

    /// A fence that follows all of its submits, unless they are known to have finished.
    #[track_caller]
    pub fn fence_after_all(&self) -> Result<Option<Arc<Fence>>> {
        if self.in_flight.is_empty() {
            return Ok(None);
        }
        let fence = Fence::new()?;
        self.queue.submit(&self.base, &Submit::new().fence(&fence))?;
        Ok(Some(fence.into()))
    }

    #[track_caller]
    fn write_gathered(&mut self) -> Result<()> {
        self.segments[self.current].write(self.head - self.gathered.len() as u64, &self.gathered)?;
        self.gathered.clear();
        Ok(())
    }

    /// Submits what the current segment holds, and moves on to the next once the GPU has read it.
    #[cold]
    #[track_caller]
    fn advance(&mut self) -> Result<()> {
        self.submit()?;
        self.write_gathered()?;
        let next = (self.current + 1) % SEGMENTS;
        if next == self.segments.len() {
            self.segments.push(segment(self.segment_size)?);
        }
        while self.in_flight.iter().any(|flight| flight.segment == next) {
            self.land_oldest()?;
        }
        (self.current, self.head) = (next, 0);
        Ok(())
    }

    /// Waits for the oldest submit, and lets go of the resources that it filled.
    #[track_caller]
    fn land_oldest(&mut self) -> Result<()> {
        if let Some(flight) = self.in_flight.front_mut() {
            flight.fence.wait_and_reset()?;
            flight.commands.reset()?;
            self.idle.extend(self.in_flight.pop_front());
        }
        Ok(())
    }

    #[track_caller]
    pub fn submit(&mut self) -> Result<()> {
        while let Some(oldest) = self.in_flight.front()
            && (self.in_flight.len() >= MOST_IN_FLIGHT || oldest.fence.status()? != FenceStatus::Pending)
        {
            self.land_oldest()?;
        }
        if self.batch.is_empty() {
            return Ok(());
        }
        let outcome = self.submit_batch();
        if !may_pass(&outcome) {
            self.batch.clear();
        }
        outcome
    }

    #[track_caller]
    fn submit_batch(&mut self) -> Result<()> {
        self.write_gathered()?;
        let mut flight = match self.idle.pop() {
            Some(flight) => flight,
            None => Flight {
                commands: self.pool.allocate()?.named("uploads"),
                fence: Fence::new()?,
                segment: 0,
                oversize: 0,
            },
        };
        let mut recording = flight.commands.begin()?;
        let heir = self.heir.as_ref().map(CommandPool::queue_family);
        self.batch.record(&mut recording, &self.segments[self.current], heir)?;
        recording.end()?;
        let work = Submit::new().commands(&flight.commands).fence(&flight.fence);
        match &self.heir {
            Some(heir) if !self.batch.finishes_nothing() => {
                let mut acquires = heir.allocate()?.named("hand-over of uploads");
                let mut recording = acquires.begin()?;
                self.batch.record_hand_over(&mut recording, self.pool.queue_family())?;
                recording.end()?;
                let hand_over = self.base.submit_transfer_and_hand_over(&work, acquires)?;
                // Asking passes on the earlier ones that are due. If that fails, the next to ask is told.
                let _ = hand_over.is_ready();
                self.unreported.retain(|earlier| !matches!(earlier.is_ready(), Ok(true)));
                self.unreported.push(hand_over.clone());
                self.hand_over = Some(hand_over);
            }
            _ => self.queue.submit(&self.base, &work)?,
        }
        drop(work);
        self.in_flight.push_back(Flight { segment: self.current, oversize: self.batch.oversize, ..flight });
        self.head = self.head.next_multiple_of(ATOM);
        Ok(())
    }

    #[track_caller]
    pub fn wait(&mut self) -> Result<()> {
        self.submit()?;
        while !self.in_flight.is_empty() {
            self.land_oldest()?;
        }
        let Some(hand_over) = &self.hand_over else { return Ok(()) };
        // The last comes first, so that all have been submitted whichever is refused.
        let mut outcome = hand_over.wait();
        for earlier in &self.unreported {
            if outcome.is_ok() {
                outcome = earlier.wait();
            }
        }
        if !may_pass(&outcome) {
            self.hand_over = None;
            self.unreported.clear();
        }
        outcome
    }
}
