//! The descriptors of a binding that can be written under recordings.
//!
//! Recordings never read them, so they take no steps through a table and its size costs them nothing. What holds for
//! all of its descriptors is kept up write by write.

use std::sync::Mutex;

use ash::vk::DescriptorBindingFlags as Flags;

use super::descriptor_shape::Shape;
use super::reflect::Resource;
use super::set_contents::never_written;
use super::{Binding, Descriptor, DescriptorWrite};
use crate::device::Device;
use crate::device::arguments::fingerprint;
use crate::error::Result;

/// Those of one set. The lock also guards the driver's updates of that set. No object is dropped under it.
pub(crate) type Tables = Mutex<Vec<DescriptorTable>>;

#[derive(Default)]
pub(super) struct Element {
    pub descriptor: Option<Descriptor>,
    /// How many descriptors that were cleared from it recordings may still use.
    pub lingering: u32,
    /// Whether a [`DescriptorSlot`](super::DescriptorSlot) has it.
    pub is_owned: bool,
    /// Whether it is in the list of freed elements.
    is_listed: bool,
}

impl Element {
    fn is_free(&self) -> bool {
        self.descriptor.is_none() && self.lingering == 0
    }
}

pub(crate) struct DescriptorTable {
    /// With the set's own count.
    pub(super) binding: Binding,
    /// As far as they have been reached.
    elements: Vec<Element>,
    /// Where the binding is not partially bound, so that nothing is cleared: the first that was never written.
    first_unwritten: usize,
    /// The shape of each descriptor, and perhaps of some former ones. Buffers have one, with the least size.
    shapes: Vec<Shape>,
    /// The shader variables that recordings have been checked for, each with a digest of what it asks.
    readers: Vec<(u64, Resource)>,
    /// Each element that can be handed out is in `freed`, or else at `next` or beyond.
    freed: Vec<u32>,
    next: u32,
}

pub(super) fn table_of(tables: &mut [DescriptorTable], binding: u32) -> Option<&mut DescriptorTable> {
    tables.iter_mut().find(|table| table.binding.number == binding)
}

/// Whether an element of a binding must suit a shader's variable.
pub(super) fn must_suit(binding: &Binding, resource: &Resource, element: u32) -> bool {
    match binding.is_mixed {
        true => resource.touches.iter().any(|touch| touch.element == element),
        false => resource.count == 0 || element < resource.count,
    }
}

fn add_shape(shapes: &mut Vec<Shape>, shape: Shape) {
    match shapes.iter_mut().find(|known| **known == shape || known.bytes.is_some()) {
        Some(known) => known.bytes = known.bytes.min(shape.bytes),
        None => shapes.push(shape),
    }
}

impl DescriptorTable {
    pub(super) fn new(binding: Binding) -> Self {
        Self {
            binding,
            elements: Vec::new(),
            first_unwritten: 0,
            shapes: Vec::new(),
            readers: Vec::new(),
            freed: Vec::new(),
            next: 0,
        }
    }

    /// The index must be within the binding's count.
    pub(super) fn element(&mut self, index: u32) -> &mut Element {
        while self.elements.len() <= index as usize {
            self.elements.push(Element::default());
        }
        &mut self.elements[index as usize]
    }

    /// Whether no running submit can be reading an element, and Vulkan lets it be written meanwhile.
    pub(super) fn is_writable_while_pending(&mut self, index: u32) -> bool {
        self.binding.has(Flags::UPDATE_UNUSED_WHILE_PENDING) && self.element(index).is_free()
    }

    /// Checks a write against the shaders that recordings have used the table with.
    pub(super) fn check_against_readers(&self, device: &Device, write: &DescriptorWrite<'_>) -> Result<()> {
        for (_, reader) in &self.readers {
            if must_suit(&self.binding, reader, write.element) {
                write.suits(device, reader)?;
            }
        }
        Ok(())
    }

    /// For when no recording can run that has used the table.
    pub(super) fn forget_readers(&mut self) {
        self.readers.clear();
    }

    /// Takes in a write, and returns the descriptor that it replaces.
    #[inline]
    pub(super) fn store(&mut self, write: &DescriptorWrite<'_>) -> Option<Descriptor> {
        let mut descriptor = Descriptor::NOTHING;
        descriptor.assign(write);
        descriptor.note_indexed(self.binding.kind);
        add_shape(&mut self.shapes, write.shape());
        let replaced = self.element(write.element).descriptor.replace(descriptor);
        if !self.binding.has(Flags::PARTIALLY_BOUND) {
            while self.elements.get(self.first_unwritten).is_some_and(|element| element.descriptor.is_some()) {
                self.first_unwritten += 1;
            }
        }
        replaced
    }

    /// Checks the descriptors against a shader's variable, and has later writes checked against it too.
    pub(super) fn admit_reader(&mut self, device: &Device, resource: &Resource) -> Result<()> {
        let Resource { kind, count, min_bytes, texels, usage, .. } = resource;
        let named = if self.binding.is_mixed { &resource.touches[..] } else { &[] };
        let digest = fingerprint((kind, count, min_bytes, texels, usage, named));
        if self.readers.iter().any(|(known, _)| *known == digest) {
            return Ok(());
        }
        let needed = if *count == 0 { self.binding.count } else { *count };
        if !self.binding.has(Flags::PARTIALLY_BOUND) && self.first_unwritten < needed as usize {
            return Err(never_written(resource, self.first_unwritten, self.binding.count));
        }
        if self.binding.is_mixed {
            named.iter().try_for_each(|touch| self.check_element(device, resource, touch.element))?;
        } else if self.shapes.iter().any(|shape| shape.suits(device, resource, &()).is_err()) {
            // Either one descriptor is to blame, or that shape has left the table.
            let mut shapes = Vec::new();
            for (index, element) in (0..).zip(&self.elements) {
                let Some(descriptor) = &element.descriptor else { continue };
                self.check_element(device, resource, index)?;
                add_shape(&mut shapes, descriptor.at(0, 0).shape());
            }
            self.shapes = shapes;
        }
        self.readers.push((digest, resource.clone()));
        Ok(())
    }

    fn check_element(&self, device: &Device, resource: &Resource, index: u32) -> Result<()> {
        match self.elements.get(index as usize) {
            Some(Element { descriptor: Some(descriptor), .. }) if must_suit(&self.binding, resource, index) => {
                descriptor.suits(device, resource)
            }
            _ => Ok(()),
        }
    }

    /// Notes that raw commands can reach its images.
    pub(super) fn expose(&self) {
        for element in &self.elements {
            if let Some(Descriptor { view: Some(view), .. }) = &element.descriptor {
                view.expose();
            }
        }
    }

    /// Finds a free element that has no owner, and notes that it has one now.
    #[inline]
    pub(super) fn take_free(&mut self) -> Option<u32> {
        loop {
            let index = match self.freed.pop() {
                Some(index) => index,
                None if self.next < self.binding.count => {
                    self.next += 1;
                    self.next - 1
                }
                None => return None,
            };
            let element = self.element(index);
            element.is_listed = false;
            if element.is_free() && !std::mem::replace(&mut element.is_owned, true) {
                return Some(index);
            }
        }
    }

    /// Lets [`take_free`](Self::take_free) find an element again, if it has become free.
    #[inline]
    pub(super) fn offer(&mut self, index: u32) {
        let (is_passed, element) = (index < self.next, self.element(index));
        if is_passed && element.is_free() && !std::mem::replace(&mut element.is_listed, true) {
            self.freed.push(index);
        }
    }
}
