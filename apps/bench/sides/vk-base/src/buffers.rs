//! Buffers, and uploads through `vk-plus`.

use std::slice::Chunks;

use anyhow::Result;
use vk_base::vk::BufferUsageFlags as Usage;
use vk_base::{Buffer, MemoryLocation};
use vk_plus::{Uploader, read_buffer};
use workload::Buffers;

pub struct BufferList {
    uploader: Uploader,
    buffers: Vec<Buffer>,
    usage: Usage,
}

impl BufferList {
    pub fn new() -> Result<Self> {
        let usage = Usage::VERTEX_BUFFER | Usage::TRANSFER_SRC | Usage::TRANSFER_DST;
        Ok(Self { uploader: Uploader::new()?, buffers: Vec::new(), usage })
    }
}

impl Buffers for BufferList {
    fn create(&mut self, count: usize, bytes: usize) -> Result<()> {
        for _ in 0..count {
            self.buffers.push(Buffer::new(bytes as u64, self.usage, MemoryLocation::Device)?);
        }
        Ok(())
    }

    fn upload(&mut self, contents: Chunks<'_, u8>) -> Result<()> {
        for chunk in contents {
            self.buffers.push(self.uploader.create_buffer(self.usage, chunk)?);
        }
        Ok(self.uploader.wait()?)
    }

    fn read_back(&mut self) -> Result<Vec<u8>> {
        Ok(self.buffers.iter().map(read_buffer::<u8>).collect::<Result<Vec<_>, _>>()?.concat())
    }

    fn release(&mut self) -> Result<()> {
        self.buffers.clear();
        Ok(())
    }
}
