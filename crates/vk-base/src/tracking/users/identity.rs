//! What the tracking knows of an object, whatever its type.

use std::fmt;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};

use ash::vk;

use super::slot::ObjectSlot;
use super::{Keep, Key};
use crate::tracking::{Aspects, Rest, RestTest, lock};

/// How errors speak of an object: by its name, or else by the line that made it.
pub(crate) struct Label {
    kind: &'static str,
    made_at: &'static Location<'static>,
    name: Mutex<Option<Arc<str>>>,
}

impl Label {
    pub fn new(kind: &'static str, made_at: &'static Location<'static>) -> Self {
        Self { kind, made_at, name: Mutex::new(None) }
    }

    /// Other threads cannot name the object while the result lives.
    pub fn set(&self, name: &str) -> MutexGuard<'_, Option<Arc<str>>> {
        let mut stored = lock(&self.name);
        *stored = Some(name.into());
        stored
    }

    /// Other threads cannot name the object while the result lives.
    #[inline]
    pub fn lock(&self) -> MutexGuard<'_, Option<Arc<str>>> {
        lock(&self.name)
    }

    pub fn copy_name_from(&self, other: &Self) {
        let name = lock(&other.name).clone();
        *lock(&self.name) = name;
    }
}

impl Clone for Label {
    fn clone(&self) -> Self {
        Self { kind: self.kind, made_at: self.made_at, name: Mutex::new(lock(&self.name).clone()) }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match lock(&self.name).clone() {
            Some(name) => write!(f, "the {} {name:?}", self.kind),
            None => write!(f, "the {} made at {}:{}", self.kind, self.made_at.file(), self.made_at.line()),
        }
    }
}

/// A buffer or an image as a row of places: its bytes, or its subresources with each mip level's layers together.
#[derive(Default)]
#[repr(C)]
pub(crate) struct ResourceInfo {
    pub rest: Rest,
    pub length: u64,
    pub is_host_visible: bool,
    pub is_presentable: bool,
    /// Whether it is exclusive on a device that has several queue families.
    pub has_owner: bool,
    /// Whether it is a buffer that no command can write.
    pub is_read_only: bool,
    /// Whether it also has no owner, so that it rests for good.
    pub is_inert: bool,
    pub aspects: Aspects,
    /// Whether it is a buffer whose usage lets more than one of the device's queue families read it.
    pub has_several_readers: bool,
    /// The number of its device.
    pub device: u32,
    /// 0 for a buffer.
    pub layers: u32,
    pub handle: u64,
    /// How many undeclared raw commands the device had run when it was made. Those cannot have touched it.
    pub raw_commands_before: u32,
    pub reach: Reach,
}

/// The ways in which a program can reach a resource out of the library's sight.
#[derive(Default)]
pub(crate) struct Reach {
    is_exposed: AtomicBool,
    is_indexed: AtomicBool,
    is_described: AtomicBool,
    indexed_layout: AtomicI32,
}

impl ResourceInfo {
    #[inline]
    pub fn is_image(&self) -> bool {
        self.layers > 0
    }

    #[inline]
    pub fn rests_for(&self, queue: u8, layout: vk::ImageLayout) -> bool {
        self.rest.allows(RestTest::new(self.device, queue, layout))
    }

    /// Takes in that no command can write to a new buffer.
    pub fn note_read_only(&mut self) {
        self.is_read_only = true;
        self.is_inert = !self.has_owner;
        if self.is_inert {
            self.rest.begin(self.device, None, vk::ImageLayout::UNDEFINED);
        }
    }

    /// Notes that the program has a raw handle through which it can use the image.
    pub fn expose(&self) {
        self.reach.is_exposed.store(true, Ordering::Relaxed);
    }

    /// Whether raw commands may have used it. They must leave swapchain images alone.
    pub fn is_exposed(&self) -> bool {
        !self.is_image() || (self.reach.is_exposed.load(Ordering::Relaxed) && !self.is_presentable)
    }

    /// Notes that shaders may pick it, in this layout, from a descriptor array or by its address.
    #[inline]
    pub fn note_indexed(&self, layout: vk::ImageLayout) {
        self.reach.indexed_layout.store(layout.as_raw(), Ordering::Relaxed);
        self.reach.is_indexed.store(true, Ordering::Release);
    }

    /// Notes that a descriptor leads to it, so that a recording can use it without marking it.
    #[inline]
    pub fn note_described(&self) {
        self.reach.is_described.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn is_described(&self) -> bool {
        self.reach.is_described.load(Ordering::Relaxed)
    }

    pub fn indexed_layout(&self) -> Option<vk::ImageLayout> {
        let layout = || vk::ImageLayout::from_raw(self.reach.indexed_layout.load(Ordering::Relaxed));
        self.reach.is_indexed.load(Ordering::Acquire).then(layout)
    }
}

// In this order, so that a bind reads one cache line.
#[repr(C)]
pub(crate) struct Identity {
    slot: ObjectSlot,
    /// Empty for other objects than buffers and images.
    pub resource: ResourceInfo,
    pub label: Label,
}

impl Identity {
    pub fn new(label: Label) -> Self {
        Self { slot: ObjectSlot::new(), resource: ResourceInfo::default(), label }
    }

    #[inline]
    pub fn key(&self) -> Key {
        self.slot.key()
    }
}

/// The inside of an object.
pub(crate) trait Identified: Send + Sync + 'static {
    /// Always the same one, which lies within `self`.
    fn identity(&self) -> &Identity;

    /// Lets it stay alive for users that have not marked it, once the program has dropped it.
    #[inline]
    fn on_last_drop(&self, _share: impl FnOnce() -> Keep) {}
}

impl Identified for Identity {
    #[inline]
    fn identity(&self) -> &Identity {
        self
    }
}
