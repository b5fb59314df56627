//! Buffers that know the type and the number of their elements.

use std::marker::PhantomData;
use std::ops::Deref;

use bytemuck::{NoUninit, Pod};
use vk_base::vk::{self, BufferUsageFlags as Usage};
use vk_base::{Buffer, BufferSlice, Descriptor, Error, ErrorKind, GraphicsBase, MemoryLocation, Result};

use crate::{Uploader, read_buffer};

/// An array of `T` in the GPU's own memory. It dereferences to its [`Buffer`], and clones share it.
///
/// [`VertexBuffer`], [`IndexBuffer`] and [`StorageBuffer`] are this with their usage filled in.
///
/// ```no_run
/// # use vk_plus::{StorageBuffer, Uploader};
/// # fn main() -> vk_base::Result<()> {
/// let mut uploader = Uploader::new()?;
/// let numbers = StorageBuffer::new(&mut uploader, &[1_u32, 2, 3])?;
/// numbers.update(&mut uploader, 2, &[30])?;
/// uploader.submit()?;
/// assert_eq!(numbers.read_back()?, [1, 2, 30]);
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct DeviceLocalBuffer<T> {
    buffer: Buffer,
    count: u32,
    element: PhantomData<fn() -> T>,
}

impl<T: NoUninit> DeviceLocalBuffer<T> {
    /// Creates a buffer that will hold `data`. Both transfer usages are added to `usage`.
    ///
    /// Vulkan has no empty buffer. With no data this converts to an empty slice of a small one.
    #[track_caller]
    pub fn new(uploader: &mut Uploader, usage: Usage, data: &[T]) -> Result<Self> {
        let Ok(count) = u32::try_from(data.len()) else {
            let problem = format!("{} elements are more than a draw can count", data.len());
            return Err(Error::new(ErrorKind::InvalidArgument, "create a buffer", problem, "split the data"));
        };
        let buffer = match count {
            0 => uploader.create_buffer(usage | Usage::TRANSFER_SRC, &[0_u32])?,
            _ => uploader.create_buffer(usage | Usage::TRANSFER_SRC, data)?,
        };
        Ok(Self { buffer, count, element: PhantomData })
    }

    /// The number of elements.
    pub fn count(&self) -> u32 {
        self.count
    }

    /// Replaces the elements from `first` on. Frames that were submitted earlier still see the old ones.
    #[track_caller]
    pub fn update(&self, uploader: &mut Uploader, first: u32, data: &[T]) -> Result<()> {
        if self.count == 0 && !data.is_empty() {
            let problem = format!("{} elements pass the end of {:?}, which has none", data.len(), self.buffer);
            return Err(Error::new(
                ErrorKind::InvalidArgument,
                "upload to a buffer",
                problem,
                "create a larger buffer",
            ));
        }
        uploader.write_buffer(&self.buffer, u64::from(first).saturating_mul(size_of::<T>() as u64), data)
    }

    /// Waits for earlier work on the buffer, and returns the elements. Submit the uploader first.
    #[track_caller]
    pub fn read_back(&self) -> Result<Vec<T>>
    where
        T: Pod,
    {
        read_buffer(self)
    }
}

impl<T> Deref for DeviceLocalBuffer<T> {
    type Target = Buffer;

    fn deref(&self) -> &Buffer {
        &self.buffer
    }
}

impl<'a, T> From<&'a DeviceLocalBuffer<T>> for BufferSlice<'a> {
    fn from(typed: &'a DeviceLocalBuffer<T>) -> Self {
        if typed.count == 0 { typed.buffer.slice(..0) } else { (&typed.buffer).into() }
    }
}

macro_rules! buffer_for {
    ($(#[$doc:meta])* $name:ident, $element:ident, $usage:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $name<T>(DeviceLocalBuffer<T>);

        impl<T: $element> $name<T> {
            /// Creates a buffer that will hold `data`.
            #[track_caller]
            pub fn new(uploader: &mut Uploader, data: &[T]) -> Result<Self> {
                Self::with_usage(uploader, Usage::empty(), data)
            }

            /// [`new`](Self::new), for a buffer that has other uses too.
            #[track_caller]
            pub fn with_usage(uploader: &mut Uploader, others: Usage, data: &[T]) -> Result<Self> {
                DeviceLocalBuffer::new(uploader, Usage::$usage | others, data).map(Self)
            }
        }

        impl<T> Deref for $name<T> {
            type Target = DeviceLocalBuffer<T>;

            fn deref(&self) -> &Self::Target {
                &self.0
            }
        }

        impl<'a, T> From<&'a $name<T>> for BufferSlice<'a> {
            fn from(typed: &'a $name<T>) -> Self {
                (&typed.0).into()
            }
        }
    };
}

buffer_for! {
    /// A [`DeviceLocalBuffer`] of vertices or instances.
    VertexBuffer, NoUninit, VERTEX_BUFFER
}

buffer_for! {
    /// A [`DeviceLocalBuffer`] of `u16` or `u32` indices.
    IndexBuffer, Index, INDEX_BUFFER
}

buffer_for! {
    /// A [`DeviceLocalBuffer`] that shaders read and write.
    StorageBuffer, NoUninit, STORAGE_BUFFER
}

/// The element of an [`IndexBuffer`]: `u16` or `u32`.
pub trait Index: NoUninit + sealed::Index {}

mod sealed {
    pub trait Index {
        const TYPE: vk_base::vk::IndexType;
    }
}

impl Index for u16 {}
impl Index for u32 {}

impl sealed::Index for u16 {
    const TYPE: vk::IndexType = vk::IndexType::UINT16;
}

impl sealed::Index for u32 {
    const TYPE: vk::IndexType = vk::IndexType::UINT32;
}

impl<T: Index> IndexBuffer<T> {
    /// The type to pass to `bind_index_buffer`.
    pub fn index_type(&self) -> vk::IndexType {
        T::TYPE
    }
}

/// Slots of `T` that the CPU writes and shaders read, such as one for each frame in flight. Clones share them.
///
/// Slots lie as far apart as the device's offsets require. `T` must follow the block's `std140` layout. For uniforms
/// that seldom change, use a [`DeviceLocalBuffer`].
///
/// ```no_run
/// # fn frame(set: &vk_base::DescriptorSet, slot: u32) -> vk_base::Result<()> {
/// let tints = vk_plus::UniformBuffer::<[f32; 4]>::new(2)?;
/// set.write(0, tints.descriptor(0))?; // A `UNIFORM_BUFFER_DYNAMIC` binding.
/// // In each frame:
/// tints.write(slot, &[1.0, 0.5, 0.0, 1.0])?;
/// let dynamic_offsets = [tints.offset(slot)];
/// # Ok(()) }
/// ```
#[derive(Clone, Debug)]
pub struct UniformBuffer<T> {
    buffer: Buffer,
    stride: u32,
    element: PhantomData<fn() -> T>,
}

impl<T: NoUninit> UniformBuffer<T> {
    /// Creates so many slots, filled with zeros.
    #[track_caller]
    pub fn new(slots: u32) -> Result<Self> {
        let limits = GraphicsBase::base()?.limits();
        // With whole atoms, writing one slot never touches a neighbour that the GPU is reading.
        let alignment = limits.min_uniform_buffer_offset_alignment.max(limits.non_coherent_atom_size);
        let stride = (size_of::<T>() as u64).next_multiple_of(alignment);
        let Ok(size) = u32::try_from(stride.saturating_mul(slots.into())) else {
            let problem = format!("{slots} slots of {stride} bytes are more than a dynamic offset can reach");
            return Err(Error::new(ErrorKind::InvalidArgument, "create a uniform buffer", problem, "use fewer slots"));
        };
        let buffer = Buffer::new(size.into(), Usage::UNIFORM_BUFFER, MemoryLocation::Upload)?;
        buffer.map(.., |bytes: &mut [u8]| bytes.fill(0))?;
        Ok(Self { buffer, stride: stride as u32, element: PhantomData })
    }

    /// Writes one slot. Fails while the GPU may be reading it.
    #[track_caller]
    pub fn write(&self, slot: u32, value: &T) -> Result<()> {
        self.buffer.write(self.offset(slot).into(), std::slice::from_ref(value))
    }

    /// Where a slot starts: its dynamic offset for a descriptor of slot 0. It is checked where it is used.
    pub fn offset(&self, slot: u32) -> u32 {
        slot.saturating_mul(self.stride)
    }

    /// A descriptor of one slot.
    pub fn descriptor(&self, slot: u32) -> Descriptor {
        let start = u64::from(self.offset(slot));
        Descriptor::buffer(self.buffer.slice(start..start + size_of::<T>() as u64))
    }

    /// The buffer that holds all the slots.
    pub fn buffer(&self) -> &Buffer {
        &self.buffer
    }
}
