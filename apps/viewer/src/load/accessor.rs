//! Arrays of numbers in buffers: strided, normalised or sparse.

use std::sync::Arc;

use gltf::json::accessor::{ComponentType, Type, sparse::Sparse};
use gltf::json::buffer::View;
use gltf::json::{Accessor, Index, Root};

use super::error::broken;
use super::{Budget, Result, get, known};

/// Reads the accessors of one file.
pub struct Accessors<'a> {
    root: &'a Root,
    buffers: Vec<Arc<Vec<u8>>>,
    pub budget: &'a Budget,
}

/// A size from the file. One that is too large for this machine fails the next check of a range.
fn size(number: gltf::json::validation::USize64) -> usize {
    usize::try_from(number.0).unwrap_or(usize::MAX)
}

fn unsigned(bytes: &[u8]) -> u32 {
    match *bytes {
        [a] => a.into(),
        [a, b] => u16::from_le_bytes([a, b]).into(),
        [a, b, c, d] => u32::from_le_bytes([a, b, c, d]),
        _ => unreachable!("a component has 1, 2 or 4 bytes"),
    }
}

fn float(bytes: &[u8], component: ComponentType, is_normalized: bool) -> f32 {
    let bits = unsigned(bytes);
    let (value, greatest) = match component {
        ComponentType::F32 => return f32::from_bits(bits),
        ComponentType::I8 => (f32::from(bits as i8), 127.0),
        ComponentType::U8 => (bits as f32, 255.0),
        ComponentType::I16 => (f32::from(bits as i16), 32767.0),
        ComponentType::U16 => (bits as f32, 65535.0),
        ComponentType::U32 => (bits as f32, u32::MAX as f32),
    };
    if is_normalized { (value / greatest).max(-1.0) } else { value }
}

impl<'a> Accessors<'a> {
    pub fn new(root: &'a Root, buffers: Vec<Arc<Vec<u8>>>, budget: &'a Budget) -> Self {
        Self { root, buffers, budget }
    }

    /// The bytes of a buffer view.
    pub fn view(&self, index: Index<View>) -> Result<&[u8]> {
        let view = get("buffer view", &self.root.buffer_views, index)?;
        let length = size(get("buffer", &self.root.buffers, view.buffer)?.byte_length);
        let (start, count) = (size(view.byte_offset.unwrap_or_default()), size(view.byte_length));
        self.buffers[view.buffer.value()][..length].get(start..start.saturating_add(count)).ok_or_else(|| {
            let buffer = view.buffer;
            broken(format!(
                "buffer view {index} has {count} bytes from {start} on, and buffer {buffer} ends at {length}"
            ))
        })
    }

    /// The number of components in each element of an accessor.
    pub fn width(&self, index: Index<Accessor>) -> Result<usize> {
        known("type", get("accessor", &self.root.accessors, index)?.type_).map(|kind| kind.multiplicity())
    }

    /// An accessor of `width` components, as floats. They may be infinite or NaN.
    pub fn floats(&self, index: Index<Accessor>, width: usize) -> Result<Vec<f32>> {
        let accessor = get("accessor", &self.root.accessors, index)?;
        let read = || {
            let component = known("componentType", accessor.component_type)?.0;
            self.read(accessor, width, component, |bytes| float(bytes, component, accessor.normalized))
        };
        read().map_err(|error| error.within(format!("accessor {index}")))
    }

    /// [`floats`](Self::floats), where nothing could stand in for one that is not finite.
    pub fn finite_floats(&self, index: Index<Accessor>, width: usize) -> Result<Vec<f32>> {
        let values = self.floats(index, width)?;
        match values.iter().position(|value| !value.is_finite()) {
            Some(at) => Err(broken(format!("element {} of accessor {index} is {}", at / width, values[at]))),
            None => Ok(values),
        }
    }

    /// An accessor of unsigned integers.
    pub fn integers(&self, index: Index<Accessor>) -> Result<Vec<u32>> {
        let accessor = get("accessor", &self.root.accessors, index)?;
        let read = || match known("componentType", accessor.component_type)?.0 {
            component @ (ComponentType::U8 | ComponentType::U16 | ComponentType::U32) => {
                self.read(accessor, 1, component, unsigned)
            }
            other => Err(broken(format!("it holds {other:?}, and indices must be unsigned integers"))),
        };
        read().map_err(|error| error.within(format!("accessor {index}")))
    }

    fn read<T: Copy + Default>(
        &self,
        accessor: &Accessor,
        width: usize,
        component: ComponentType,
        convert: impl Fn(&[u8]) -> T,
    ) -> Result<Vec<T>> {
        let (kind, count) = (known("type", accessor.type_)?, size(accessor.count));
        if kind.multiplicity() != width || kind == Type::Mat2 {
            return Err(broken(format!("it is a {kind:?}, where elements of {width} numbers are needed")));
        }
        let (start, element_size) = (size(accessor.byte_offset.unwrap_or_default()), width * component.size());
        let dense = accessor.buffer_view.map(|view| self.elements(view, start, count, element_size)).transpose()?;

        // With no buffer view, the elements are zeros.
        self.budget.spend(count, width * size_of::<T>())?;
        let mut values = vec![T::default(); count * width];
        let mut store = |place: usize, element: &[u8]| {
            for (value, bytes) in values[place * width..].iter_mut().zip(element.chunks_exact(component.size())) {
                *value = convert(bytes);
            }
        };
        dense.into_iter().flatten().enumerate().for_each(|(place, element)| store(place, element));
        if let Some(sparse) = &accessor.sparse {
            self.substitute(sparse, count, element_size, store).map_err(|error| error.within("its sparse part"))?;
        }
        Ok(values)
    }

    fn substitute(
        &self,
        Sparse { count: changes, indices, values, .. }: &Sparse,
        count: usize,
        element_size: usize,
        mut store: impl FnMut(usize, &[u8]),
    ) -> Result<()> {
        let (changes, index_size) = (size(*changes), known("componentType", indices.component_type)?.0.size());
        if changes > count {
            return Err(broken(format!("it changes {changes} elements of {count}")));
        }
        let places = self.elements(indices.buffer_view, size(indices.byte_offset), changes, index_size)?;
        let elements = self.elements(values.buffer_view, size(values.byte_offset), changes, element_size)?;
        for (place, element) in places.map(|bytes| unsigned(bytes) as usize).zip(elements) {
            if place >= count {
                return Err(broken(format!("index {place} is out of range, since there are {count} elements")));
            }
            store(place, element);
        }
        Ok(())
    }

    /// The bytes of each of `count` elements, the first of which is `start` bytes into a view.
    fn elements(
        &self,
        view: Index<View>,
        start: usize,
        count: usize,
        element_size: usize,
    ) -> Result<impl Iterator<Item = &[u8]>> {
        let bytes = self.view(view)?;
        let stride = self.root.buffer_views[view.value()].byte_stride.map(|stride| stride.0);
        let stride = stride.filter(|&stride| stride != 0).unwrap_or(element_size);
        if stride < element_size {
            return Err(broken(format!("its elements of {element_size} bytes overlap at a stride of {stride}")));
        }
        let span = count.checked_sub(1).map_or(0, |gaps| gaps.saturating_mul(stride).saturating_add(element_size));
        let Some(bytes) = bytes.get(start..start.saturating_add(span)) else {
            let wanted = format!("{count} elements from byte {start} on, at a stride of {stride},");
            return Err(broken(format!("{wanted} pass the end of buffer view {view}, at {}", bytes.len())));
        };
        Ok(bytes.chunks(stride).map(move |element| &element[..element_size]))
    }
}
