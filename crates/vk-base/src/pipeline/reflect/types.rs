//! A module's types after specialisation, and how many bytes they span.

use std::ops::Range;
use std::rc::Rc;

use spirv::{Decoration, Dim, Op};

use super::annotations::Annotations;
use super::id_map::IdMap;
use crate::device::Numeric;
use crate::error::{Result, ensure, fault};

/// Types are walked by recursion and in full, so these bound the stack and the time that a module can take.
const MAX_DEPTH: u32 = 512;
const MAX_PARTS: u32 = 1 << 16;

/// A scalar, a vector, which is one column, or a matrix.
#[derive(Clone, Copy)]
pub(crate) struct Numbers {
    pub numeric: Numeric,
    pub bits: u32,
    pub rows: u32,
    pub columns: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct ImageType {
    pub numeric: Numeric,
    pub is_64_bit: bool,
    pub dim: Option<Dim>,
    /// `None` where the compiler does not say.
    pub is_depth: Option<bool>,
    pub is_array: bool,
    pub is_multisampled: bool,
    /// Whether it is used without a sampler.
    pub is_storage: bool,
    /// A SPIR-V `ImageFormat`.
    pub format: u32,
}

#[derive(Clone, Default)]
pub(crate) enum Type {
    Numbers(Numbers),
    /// A runtime array has no length.
    Array {
        id: u32,
        element: Rc<Type>,
        length: Option<u32>,
    },
    Struct {
        id: u32,
        members: Rc<[Type]>,
    },
    Image(ImageType),
    ImageWithSampler(ImageType),
    Sampler,
    AccelerationStructure,
    /// A forward pointer has no pointee, so no type contains itself.
    Pointer(Option<Rc<Type>>),
    /// One that no pipeline sees, such as a function's.
    #[default]
    Other,
}

/// How much there is to walk in a type.
#[derive(Clone, Copy, Default)]
struct Complexity {
    depth: u32,
    /// The types within it, each counted wherever it occurs. An array's element counts once.
    parts: u32,
}

/// The types declared so far, by id.
#[derive(Default)]
pub(crate) struct Types(IdMap<(Type, Complexity)>);

impl Types {
    pub fn has(&self, id: u32) -> bool {
        self.0.get(id).is_some()
    }

    pub fn get(&self, id: u32) -> Type {
        self.0.get(id).map(|(ty, _)| ty.clone()).unwrap_or_default()
    }

    fn complexity(&self, op: Op, operands: &[u32]) -> Result<Complexity> {
        let inner = match (op, operands) {
            (Op::TypeStruct, members) => members,
            (Op::TypeArray | Op::TypeRuntimeArray, [element, ..]) | (Op::TypePointer, [_, element]) => {
                std::slice::from_ref(element)
            }
            _ => &[],
        };
        let inner = || inner.iter().map(|&id| self.0.get(id).map(|(_, complexity)| *complexity).unwrap_or_default());
        let depth = 1 + inner().map(|each| each.depth).max().unwrap_or(0);
        // Nothing walks through a pointer.
        let parts =
            if op == Op::TypePointer { 1 } else { inner().map(|each| each.parts.max(1)).fold(1, u32::saturating_add) };
        ensure!(depth <= MAX_DEPTH && parts <= MAX_PARTS, Unsupported,
            "a type of the shader nests {depth} deep and has {parts} parts; the limits are {MAX_DEPTH} and {MAX_PARTS}";
            "use one flat array");
        Ok(Complexity { depth, parts })
    }

    /// Takes in one instruction. `length_of` gives the value of an array's length, by its id.
    pub fn learn(&mut self, op: Op, operands: &[u32], length_of: impl Fn(u32) -> Option<u32>) -> Result<()> {
        let [id, ref rest @ ..] = *operands else { return Ok(()) };
        let scalar = |numeric, bits| Type::Numbers(Numbers { numeric, bits, rows: 1, columns: 1 });
        let first = || rest.first().map_or(Type::Other, |&first| self.get(first));
        let ty = match (op, rest) {
            (Op::TypeBool, _) => scalar(Numeric::Uint, 32),
            (Op::TypeInt, &[bits, sign]) => scalar(if sign == 0 { Numeric::Uint } else { Numeric::Int }, bits),
            (Op::TypeFloat, &[bits, ..]) => scalar(Numeric::Float, bits),
            (Op::TypeVector, &[_, rows]) if let Type::Numbers(of) = first() => Type::Numbers(Numbers { rows, ..of }),
            (Op::TypeMatrix, &[_, columns]) if let Type::Numbers(of) = first() => {
                Type::Numbers(Numbers { columns, ..of })
            }
            (Op::TypeArray, &[_, length]) => {
                let length = length_of(length).ok_or_else(|| {
                    fault!(Shader, "an array's length is below 1, too large or undefined";
                        "see that specialisation leaves each array at least one element")
                })?;
                Type::Array { id, element: first().into(), length: Some(length) }
            }
            (Op::TypeRuntimeArray, _) => Type::Array { id, element: first().into(), length: None },
            (Op::TypeStruct, _) => Type::Struct { id, members: rest.iter().map(|&member| self.get(member)).collect() },
            (Op::TypeImage, &[_, dim, depth, arrayed, multisampled, sampled, format, ..]) => Type::Image(ImageType {
                numeric: if let Type::Numbers(texel) = first() { texel.numeric } else { Numeric::Float },
                is_64_bit: matches!(first(), Type::Numbers(Numbers { bits: 64, .. })),
                dim: Dim::from_u32(dim),
                is_depth: (depth < 2).then_some(depth == 1),
                is_array: arrayed == 1,
                is_multisampled: multisampled == 1,
                is_storage: sampled == 2,
                format,
            }),
            (Op::TypeSampledImage, _) if let Type::Image(image) = first() => Type::ImageWithSampler(image),
            (Op::TypeSampler, _) => Type::Sampler,
            (Op::TypeAccelerationStructureKHR, _) => Type::AccelerationStructure,
            (Op::TypePointer, &[_, pointee]) => Type::Pointer(Some(self.get(pointee).into())),
            (Op::TypeForwardPointer, _) => Type::Pointer(None),
            _ => return Ok(()),
        };
        self.0.insert(id, (ty, self.complexity(op, rest)?));
        Ok(())
    }
}

fn strided(count: u32, stride: Option<u32>, last: u64) -> u64 {
    match count {
        0 => 0,
        _ => u64::from(count - 1).saturating_mul(stride.map_or(last, u64::from)).saturating_add(last),
    }
}

impl Type {
    /// The type beneath any arrays.
    pub fn innermost(&self) -> &Self {
        if let Self::Array { element, .. } = self { element.innermost() } else { self }
    }

    /// How many of the innermost type there are; 0 in a runtime array.
    pub fn elements(&self) -> u32 {
        let Self::Array { element, length, .. } = self else { return 1 };
        length.unwrap_or(0).saturating_mul(element.elements())
    }

    /// The bytes from the start to the end of the last value, without trailing padding or a runtime array.
    pub fn used_bytes(&self, annotations: &Annotations) -> u64 {
        self.used_bytes_as(annotations, None, false)
    }

    /// The bytes that each member of a struct uses. Members with no offset, as in shared memory, follow each other.
    pub fn member_bytes(&self, annotations: &Annotations) -> Vec<Range<u64>> {
        let Self::Struct { id, members } = self else { return Vec::new() };
        let mut spans: Vec<Range<u64>> = Vec::new();
        for (index, member) in (0..).zip(members.iter()) {
            let own = |which| annotations.decoration(*id, Some(index), which);
            let start = own(Decoration::Offset).map_or(spans.last().map_or(0, |last| last.end), u64::from);
            let is_row_major = own(Decoration::RowMajor).is_some();
            let size = member.used_bytes_as(annotations, own(Decoration::MatrixStride), is_row_major);
            spans.push(start..start.saturating_add(size));
        }
        spans
    }

    /// A matrix takes its layout from the struct member that it lies in.
    pub fn used_bytes_as(&self, annotations: &Annotations, matrix_stride: Option<u32>, is_row_major: bool) -> u64 {
        match *self {
            Self::Numbers(Numbers { bits, rows, columns, .. }) => {
                let (vectors, length) = if is_row_major && columns > 1 { (rows, columns) } else { (columns, rows) };
                strided(vectors, matrix_stride, u64::from(length) * u64::from(bits / 8))
            }
            Self::Array { id, ref element, length } => strided(
                length.unwrap_or(0),
                annotations.decoration(id, None, Decoration::ArrayStride),
                element.used_bytes_as(annotations, matrix_stride, is_row_major),
            ),
            Self::Struct { .. } => self.member_bytes(annotations).iter().map(|bytes| bytes.end).max().unwrap_or(0),
            Self::Pointer(_) => 8,
            _ => 0,
        }
    }
}
