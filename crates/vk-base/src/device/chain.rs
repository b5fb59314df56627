//! Structures that users add to a `pNext` chain.

use std::ffi::c_void;

use ash::vk;

/// Copies of Vulkan structures, each in 8-byte-aligned storage of its own.
#[derive(Clone, Debug, Default)]
pub(crate) struct Chain(Vec<Box<[std::mem::MaybeUninit<u64>]>>);

impl Chain {
    /// # Safety
    /// `T` must begin with `sType` and `pNext`, as every `Extends*` structure does.
    pub unsafe fn push<T: Copy>(&mut self, structure: T) {
        const { assert!(align_of::<T>() <= align_of::<u64>()) };
        let mut storage = Box::<[u64]>::new_uninit_slice(size_of::<T>().div_ceil(8));
        // SAFETY: the storage is as large and as aligned as `T`.
        unsafe { storage.as_mut_ptr().cast::<T>().write(structure) };
        self.0.push(storage);
    }

    /// Whether the chain has a structure of features in which the member at `index` is on.
    ///
    /// # Safety
    /// After `sType` and `pNext`, a structure of that type must have `VkBool32` members up to `index`.
    pub unsafe fn has_feature(&self, structure_type: vk::StructureType, index: usize) -> bool {
        self.0.iter().any(|storage| {
            let header = storage.as_ptr().cast::<vk::BaseInStructure<'_>>();
            // SAFETY: `push` stored a structure that begins with this header, and the caller vouches for the rest.
            unsafe { (*header).s_type == structure_type && *header.add(1).cast::<vk::Bool32>().add(index) != vk::FALSE }
        })
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Links the structures in front of `rest`. The result is valid while `self` is.
    pub fn link(&mut self, rest: *const c_void) -> *const c_void {
        self.0.iter_mut().fold(rest, |rest, storage| {
            let header = storage.as_mut_ptr().cast::<vk::BaseInStructure<'_>>();
            // SAFETY: `push` stored a structure that begins with this header.
            unsafe { (*header).p_next = rest.cast() };
            header.cast_const().cast()
        })
    }
}

/// Defines an `unsafe` builder method that adds a structure to the [`Chain`] in a field.
macro_rules! chain_door {
    ($method:ident, $extends:ident, $info:literal, $($field:ident).+) => {
        #[doc = concat!("Adds a copy of `structure` to the `pNext` chain of `", $info, "`.")]
        ///
        /// # Safety
        /// The structure must be valid there, must not repeat one that the library adds, and must not change
        /// what the library checks. Its own `p_next` is overwritten.
        pub unsafe fn $method(mut self, structure: impl ash::vk::$extends + Copy + Send + Sync + 'static) -> Self {
            // SAFETY: the `Extends` bound says that it begins with `sType` and `pNext`.
            unsafe { self.$($field).+.push(structure) };
            self
        }
    };
}
pub(crate) use chain_door;
