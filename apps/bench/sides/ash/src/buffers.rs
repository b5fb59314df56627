//! Buffers on `gpu-allocator`, and uploads through one staging buffer and one submission.

use std::slice::Chunks;

use anyhow::{Context, Result};
use ash::vk::{self, BufferUsageFlags as Usage};
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::Allocation;
use workload::Buffers;
use workload::meshes::Memory;

use crate::gpu::{Commands, Gpu};

/// Its owner waits for the GPU before dropping it.
pub struct Buffer<'a> {
    gpu: &'a Gpu,
    pub handle: vk::Buffer,
    memory: Allocation,
    bytes: usize,
}

impl<'a> Buffer<'a> {
    pub fn new(gpu: &'a Gpu, bytes: usize, usage: Usage, location: MemoryLocation) -> Result<Self> {
        let info = vk::BufferCreateInfo::default().size(bytes as u64).usage(usage);
        // SAFETY: no workload has an empty buffer. The memory is allocated to its requirements.
        unsafe {
            let handle = gpu.device.create_buffer(&info, None)?;
            let memory = gpu.allocate(gpu.device.get_buffer_memory_requirements(handle), location, true)?;
            gpu.device.bind_buffer_memory(handle, memory.memory(), memory.offset())?;
            Ok(Self { gpu, handle, memory, bytes })
        }
    }

    /// A host-visible buffer that holds `contents`.
    pub fn with_contents(gpu: &'a Gpu, contents: &[u8], usage: Usage) -> Result<Self> {
        let mut buffer = Self::new(gpu, contents.len(), usage, MemoryLocation::CpuToGpu)?;
        buffer.mapped()?.copy_from_slice(contents);
        Ok(buffer)
    }

    /// A buffer in `memory` for each of `contents`.
    pub fn filled(gpu: &'a Gpu, contents: &[impl AsRef<[u8]>], usage: Usage, memory: Memory) -> Result<Vec<Self>> {
        let contents = || contents.iter().map(AsRef::as_ref);
        if memory == Memory::HostVisible {
            return contents().map(|bytes| Self::with_contents(gpu, bytes, usage)).collect();
        }
        let staging = Self::with_contents(gpu, &contents().collect::<Vec<_>>().concat(), Usage::TRANSFER_SRC)?;
        let create = |bytes: &[u8]| Self::new(gpu, bytes.len(), usage | Usage::TRANSFER_DST, MemoryLocation::GpuOnly);
        let buffers = contents().map(create).collect::<Result<Vec<_>>>()?;
        // SAFETY: the commands are new, and the staging buffer holds all the contents.
        unsafe { staging.copy_into(gpu.commands()?, &buffers) }?;
        Ok(buffers)
    }

    /// Fills `buffers` from this one's start, and waits.
    ///
    /// # Safety
    /// `commands` is as for [`Gpu::transfer`], and this buffer is as large as the others together.
    unsafe fn copy_into(&self, commands: Commands, buffers: &[Self]) -> Result<()> {
        // SAFETY: the regions lie within both buffers, which outlive the wait.
        unsafe {
            self.gpu.transfer(commands, |commands| {
                for (buffer, src_offset, size) in end_to_end(buffers) {
                    let region = vk::BufferCopy { src_offset, dst_offset: 0, size };
                    self.gpu.device.cmd_copy_buffer(commands, self.handle, buffer, &[region]);
                }
            })
        }
    }

    pub fn mapped(&mut self) -> Result<&mut [u8]> {
        Ok(&mut self.memory.mapped_slice_mut().context("the buffer is not host-visible")?[..self.bytes])
    }
}

impl Drop for Buffer<'_> {
    fn drop(&mut self) {
        // SAFETY: the owner has waited for all work that uses the buffer.
        unsafe { self.gpu.device.destroy_buffer(self.handle, None) };
        self.gpu.allocator().free(std::mem::take(&mut self.memory)).expect("the memory is this allocator's");
    }
}

pub struct BufferList<'a> {
    gpu: &'a Gpu,
    commands: Commands,
    buffers: Vec<Buffer<'a>>,
    /// Kept from one upload to the next.
    staging: Option<Buffer<'a>>,
}

impl<'a> BufferList<'a> {
    pub fn new(gpu: &'a Gpu) -> Result<Self> {
        Ok(Self { gpu, commands: gpu.commands()?, buffers: Vec::new(), staging: None })
    }

    fn add(&mut self, bytes: usize) -> Result<()> {
        let usage = Usage::VERTEX_BUFFER | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        self.buffers.push(Buffer::new(self.gpu, bytes, usage, MemoryLocation::GpuOnly)?);
        Ok(())
    }
}

/// Each buffer's handle, its offset when they are laid end to end, and its size.
fn end_to_end<'a>(buffers: &'a [Buffer]) -> impl Iterator<Item = (vk::Buffer, u64, u64)> + 'a {
    buffers.iter().scan(0, |end, buffer| {
        let offset = *end;
        *end += buffer.bytes as u64;
        Some((buffer.handle, offset, buffer.bytes as u64))
    })
}

impl Buffers for BufferList<'_> {
    fn create(&mut self, count: usize, bytes: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.add(bytes))
    }

    fn upload(&mut self, contents: Chunks<'_, u8>) -> Result<()> {
        let gpu = self.gpu;
        let total = contents.clone().map(<[u8]>::len).sum();
        let mut staging = match self.staging.take().filter(|staging| staging.bytes >= total) {
            Some(staging) => staging,
            None => Buffer::new(gpu, total, Usage::TRANSFER_SRC, MemoryLocation::CpuToGpu)?,
        };
        let first = self.buffers.len();
        let mut room = staging.mapped()?;
        for chunk in contents {
            self.add(chunk.len())?;
            room.split_off_mut(..chunk.len()).context("the staging buffer is full")?.copy_from_slice(chunk);
        }
        // SAFETY: each transfer leaves the commands reset, and the staging buffer had room for every chunk.
        unsafe { staging.copy_into(self.commands, &self.buffers[first..]) }?;
        self.staging = Some(staging);
        Ok(())
    }

    fn read_back(&mut self) -> Result<Vec<u8>> {
        let gpu = self.gpu;
        let total = self.buffers.iter().map(|buffer| buffer.bytes).sum();
        let mut joined = Buffer::new(gpu, total, Usage::TRANSFER_DST, MemoryLocation::GpuToCpu)?;
        // SAFETY: the regions lie within both buffers, which outlive the wait.
        unsafe {
            gpu.transfer(self.commands, |commands| {
                for (buffer, dst_offset, size) in end_to_end(&self.buffers) {
                    let region = vk::BufferCopy { src_offset: 0, dst_offset, size };
                    gpu.device.cmd_copy_buffer(commands, buffer, joined.handle, &[region]);
                }
            })
        }?;
        Ok(joined.mapped()?.to_vec())
    }

    fn release(&mut self) -> Result<()> {
        self.buffers.clear();
        Ok(())
    }
}
