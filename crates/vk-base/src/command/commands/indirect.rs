//! Draws whose arguments, and perhaps whose number, lie in buffers.

use ash::vk::{self, BufferUsageFlags as Usage};

use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::command::scope::Drawing;
use crate::device::Feature;
use crate::device::arguments::{aligned, within_limit};
use crate::error::{Result, ensure};
use crate::resource::BufferSlice;
use crate::tracking::{DrawCall, DrawKind};

/// Where the arguments of an indirect draw lie.
#[derive(Clone, Copy)]
pub(super) struct Indirect<'a> {
    pub commands: BufferSlice<'a>,
    /// The bytes from the start of one command to that of the next.
    pub stride: usize,
    /// It starts with the number of draws. Without it, each command is drawn.
    pub count: Option<BufferSlice<'a>>,
}

impl Indirect<'_> {
    /// Whether there is no command, so that the driver need not be called.
    pub fn is_empty(&self) -> bool {
        let bytes = self.commands.range();
        bytes.start == bytes.end && bytes.end <= self.commands.buffer.size()
    }
}

impl Recorder {
    /// Checks a slice of commands of `size` bytes and any count, and notes the reads. Returns Vulkan's `drawCount` or
    /// `maxDrawCount`. The stride then fits in a `u32`.
    #[inline]
    pub(super) fn use_indirect(&mut self, indirect: Indirect<'_>, size: usize) -> Result<u32> {
        let Indirect { commands, stride, count } = indirect;
        let bytes = commands.check(&self.device, Usage::INDIRECT_BUFFER)?;
        let (length, size, stride) = (bytes.end - bytes.start, size as u64, stride as u64);
        aligned("the offset", bytes.start, 4)?;
        aligned("the stride", stride, 4)?;
        ensure!(size <= stride && stride <= u32::MAX.into(), InvalidArgument,
            "the stride is {stride}, and a command has {size} bytes";
            "pass the size of the structure that holds one command, below 4 GiB");
        if stride == size {
            aligned("the size of the slice", length, stride)?;
        }
        let number = length.div_ceil(stride);
        let end = bytes.start + (number - 1) * stride + size;
        ensure!(end <= bytes.end, InvalidArgument,
            "bytes {bytes:?} end inside a command, since those have {size} bytes and lie {stride} apart";
            "start the slice at the first command, and end it after the last");
        self.use_buffer(commands.buffer.slice(bytes.start..end), Usage::INDIRECT_BUFFER)?;

        let most = u64::from(self.device.limits().max_draw_indirect_count);
        if let Some(count) = count {
            self.use_indirect_count(count)?;
        } else {
            self.device.need(number > 1, Feature::MultiDrawIndirect, "a second indirect draw in one command")?;
            within_limit("the number of draws", number, most, "maxDrawIndirectCount")?;
        }
        Ok(number.min(most) as u32)
    }

    fn use_indirect_count(&mut self, count: BufferSlice<'_>) -> Result<()> {
        self.device.need(true, Feature::DrawIndirectCount, "a count in a buffer")?;
        let bytes = count.check_maybe_empty(&self.device, Usage::INDIRECT_BUFFER)?;
        aligned("the offset of the count", bytes.start, 4)?;
        ensure!(bytes.end - bytes.start >= 4, InvalidArgument, "bytes {bytes:?} are too few for a count";
            "pass at least 4");
        self.use_buffer(count.buffer.slice(bytes.start..bytes.start + 4), Usage::INDIRECT_BUFFER).map(drop)
    }

    #[inline]
    #[track_caller]
    fn draw_indirect(&mut self, kind: DrawKind, indirect: Indirect<'_>) {
        let call = DrawCall { kind, count: 0, first: 0, vertex_offset: 0, instance_count: 0, first_instance: 0 };
        self.run("draw indirectly", Rule::GRAPHICS, |recorder| {
            let (size, mut number) = (if call.is_indexed() { INDEXED_COMMAND } else { COMMAND }, 0);
            let read = |recorder: &mut Self| recorder.use_indirect(indirect, size).map(|checked| number = checked);
            if !recorder.prepare_draw(call, indirect.is_empty(), read)? {
                return Ok(());
            }
            let (device, raw, stride) = (&recorder.device.raw, recorder.raw, indirect.stride as u32);
            let (buffer, offset) = (indirect.commands.buffer.raw(), indirect.commands.range().start);
            let count = indirect.count.map(|count| (count.buffer.raw(), count.range().start));
            // SAFETY: `prepare_draw` passed, and `use_indirect` found `number` commands at this stride, and any count.
            unsafe {
                match (count, call.is_indexed()) {
                    (None, false) => device.cmd_draw_indirect(raw, buffer, offset, number, stride),
                    (None, true) => device.cmd_draw_indexed_indirect(raw, buffer, offset, number, stride),
                    (Some((count, at)), false) => {
                        device.cmd_draw_indirect_count(raw, buffer, offset, count, at, number, stride)
                    }
                    (Some((count, at)), true) => {
                        device.cmd_draw_indexed_indirect_count(raw, buffer, offset, count, at, number, stride)
                    }
                }
            };
            Ok(())
        });
    }
}

const COMMAND: usize = size_of::<vk::DrawIndirectCommand>();
const INDEXED_COMMAND: usize = size_of::<vk::DrawIndexedIndirectCommand>();

impl<S: Drawing> Recording<'_, S> {
    /// Draws once for each `vk::DrawIndirectCommand` that the buffer or slice holds.
    #[track_caller]
    pub fn draw_indirect<'b>(&mut self, commands: impl Into<BufferSlice<'b>>) {
        self.draw_indirect_strided(commands, COMMAND);
    }

    /// Draws once for each `vk::DrawIndexedIndirectCommand` that the buffer or slice holds.
    #[track_caller]
    pub fn draw_indexed_indirect<'b>(&mut self, commands: impl Into<BufferSlice<'b>>) {
        self.draw_indexed_indirect_strided(commands, INDEXED_COMMAND);
    }

    /// [`draw_indirect`](Self::draw_indirect), for commands that lie `stride` bytes apart, with other data between.
    ///
    /// The slice starts at the first command, and may end anywhere from the end of the last to where another would start.
    #[track_caller]
    pub fn draw_indirect_strided<'b>(&mut self, commands: impl Into<BufferSlice<'b>>, stride: usize) {
        self.recorder.draw_indirect(DrawKind::Indirect, Indirect { commands: commands.into(), stride, count: None });
    }

    /// [`draw_indirect_strided`](Self::draw_indirect_strided), for `vk::DrawIndexedIndirectCommand`s.
    #[track_caller]
    pub fn draw_indexed_indirect_strided<'b>(&mut self, commands: impl Into<BufferSlice<'b>>, stride: usize) {
        let indirect = Indirect { commands: commands.into(), stride, count: None };
        self.recorder.draw_indirect(DrawKind::IndexedIndirect, indirect);
    }

    /// Draws as many of the `vk::DrawIndirectCommand`s as the `u32` at the start of `count` says when the GPU gets
    /// there, and at most all of them. It needs [`Feature::DrawIndirectCount`].
    ///
    /// The commands lie as for [`draw_indirect_strided`](Self::draw_indirect_strided).
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(pass: &mut Pass, draws: &Buffer) {
    /// // One buffer, with the count in front.
    /// pass.draw_indirect_count(draws.slice(4..), draws, size_of::<vk::DrawIndirectCommand>());
    /// # }
    /// ```
    #[track_caller]
    pub fn draw_indirect_count<'b>(
        &mut self,
        commands: impl Into<BufferSlice<'b>>,
        count: impl Into<BufferSlice<'b>>,
        stride: usize,
    ) {
        let indirect = Indirect { commands: commands.into(), stride, count: Some(count.into()) };
        self.recorder.draw_indirect(DrawKind::Indirect, indirect);
    }

    /// [`draw_indirect_count`](Self::draw_indirect_count), for `vk::DrawIndexedIndirectCommand`s.
    #[track_caller]
    pub fn draw_indexed_indirect_count<'b>(
        &mut self,
        commands: impl Into<BufferSlice<'b>>,
        count: impl Into<BufferSlice<'b>>,
        stride: usize,
    ) {
        let indirect = Indirect { commands: commands.into(), stride, count: Some(count.into()) };
        self.recorder.draw_indirect(DrawKind::IndexedIndirect, indirect);
    }
}
