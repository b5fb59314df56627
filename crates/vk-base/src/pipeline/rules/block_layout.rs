//! The offsets and strides of blocks, against each other and against the layouts that the device allows.

use spirv::{Decoration, Op, StorageClass as Class};

use crate::device::{Feature, Profile};
use crate::error::{Result, ensure};
use crate::pipeline::capability::need_feature;
use crate::pipeline::reflect::IdSet;
use crate::pipeline::reflect::{Annotations, Module, Type};
use crate::sorted::sort_by_key;

/// Vulkan's alignments that need no scalar layout.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Alignment {
    /// Of std430.
    Base,
    /// Of std140.
    Extended,
}

/// How the matrices in one member of a struct lie.
#[derive(Clone, Copy, Default)]
struct MatrixLayout {
    stride: Option<u32>,
    is_row_major: bool,
}

impl MatrixLayout {
    /// All that the fit of an array depends on.
    fn key(self, id: u32, offset: u64) -> [u32; 4] {
        let flags = u32::from(self.stride.is_some()) | u32::from(self.is_row_major) << 1;
        [id, (offset % 16) as u32, self.stride.unwrap_or(0), flags]
    }

    fn of(annotations: &Annotations, id: u32, member: u32) -> Self {
        Self {
            stride: annotations.decoration(id, Some(member), Decoration::MatrixStride),
            is_row_major: annotations.has(id, Some(member), Decoration::RowMajor),
        }
    }
}

/// 06849, and 08737 as far as features change it.
pub(super) fn check_blocks(profile: &Profile, module: &Module<'_>) -> Result<()> {
    let annotations = &module.annotations;
    let mut checked = IdSet::default();
    for &instruction in module.globals() {
        // The blocks behind buffer device addresses have no variable.
        let pointer_type = match instruction {
            (Op::Variable, &[pointer_type, ..]) => pointer_type,
            (Op::TypePointer, &[id, class, _]) if class == Class::PhysicalStorageBuffer as u32 => id,
            _ => continue,
        };
        let Some((class, ty)) = module.target_of_type(pointer_type) else { continue };
        let block @ &Type::Struct { id, .. } = ty.innermost() else { continue };
        let is_block = annotations.has(id, None, Decoration::Block);
        let is_laid_out = match class {
            Class::Uniform | Class::StorageBuffer | Class::PushConstant | Class::PhysicalStorageBuffer => true,
            Class::ShaderRecordBufferKHR => true,
            Class::Workgroup => is_block,
            _ => false,
        };
        if !is_laid_out || !checked.insert([id, class as u32, 0, 0]) {
            continue;
        }
        check_overlap(annotations, block, MatrixLayout::default())?;
        if class != Class::Workgroup && profile.features.has(Feature::ScalarBlockLayout) {
            continue;
        }
        let fits =
            |alignment| Walk { annotations, alignment, seen: IdSet::default() }.fits(block, 0, MatrixLayout::default());
        let name = annotations.name(id, None).unwrap_or("unnamed");
        if !fits(Alignment::Base) {
            let what = format_args!("the scalar layout of `{name}`");
            match class {
                Class::Workgroup => need_feature(profile, "workgroupMemoryExplicitLayoutScalarBlockLayout", what)?,
                _ => profile.need(true, Feature::ScalarBlockLayout, what)?,
            }
        } else if class == Class::Uniform && is_block && !fits(Alignment::Extended) {
            let what = format_args!("the std430 layout of the uniform block `{name}`");
            profile.need(true, Feature::UniformBufferStandardLayout, what)?;
        }
    }
    Ok(())
}

/// Offsets and strides are fixed when a shader is compiled, so an array that specialisation lengthens can outgrow them.
fn check_overlap(annotations: &Annotations, ty: &Type, matrices: MatrixLayout) -> Result<()> {
    match ty {
        Type::Array { id, element, .. } => {
            let size = element.used_bytes_as(annotations, matrices.stride, matrices.is_row_major);
            let stride = annotations.decoration(*id, None, Decoration::ArrayStride).map_or(size, u64::from);
            ensure!(size <= stride, Shader,
                "the elements of an array in a block take {size} bytes, but were laid out {stride} apart";
                "let a specialisation constant size only the outermost array of a block's last member, \
                or keep to its default at most");
            check_overlap(annotations, element, matrices)
        }
        Type::Struct { id, members } => {
            let mut spans: Vec<_> = ty.member_bytes(annotations).into_iter().zip(0..).collect();
            sort_by_key(&mut spans, |(bytes, _)| (bytes.start, bytes.end));
            let name = |member| {
                annotations.name(*id, Some(member)).map_or(format!("member {member}"), |name| format!("`{name}`"))
            };
            for [(first, one), (second, other)] in spans.array_windows() {
                ensure!(first.end <= second.start, Shader,
                    "{} takes the bytes {first:?} of its block, but {} was laid out at byte {}",
                    name(*one), name(*other), second.start;
                    "make an array that a specialisation constant sizes the block's last member, \
                    or keep to its default at most");
            }
            let check = |(index, member)| check_overlap(annotations, member, MatrixLayout::of(annotations, *id, index));
            (0..).zip(members.iter()).try_for_each(check)
        }
        _ => Ok(()),
    }
}

/// Tests a block against one kind of alignment.
struct Walk<'a> {
    annotations: &'a Annotations,
    alignment: Alignment,
    /// The arrays that have been tested, each with its place within 16 bytes.
    seen: IdSet,
}

impl Walk<'_> {
    fn alignment_of(&self, ty: &Type, matrices: MatrixLayout) -> u64 {
        let of_aggregate = |largest: u64| if self.alignment == Alignment::Extended { largest.max(16) } else { largest };
        match ty {
            Type::Numbers(numbers) => {
                let is_matrix = numbers.columns > 1;
                let length = if is_matrix && matrices.is_row_major { numbers.columns } else { numbers.rows };
                let of_vector = u64::from(numbers.bits / 8).max(1) * u64::from(length.clamp(1, 4).next_power_of_two());
                if is_matrix { of_aggregate(of_vector) } else { of_vector }
            }
            Type::Array { element, .. } => of_aggregate(self.alignment_of(element, matrices)),
            Type::Struct { id, members } => {
                let of_member =
                    |(index, member)| self.alignment_of(member, MatrixLayout::of(self.annotations, *id, index));
                of_aggregate((0..).zip(members.iter()).map(of_member).max().unwrap_or(1))
            }
            Type::Pointer(_) => 8,
            _ => 1,
        }
    }

    /// Whether the inside of a type fits, if it begins at `offset` from a multiple of 16.
    fn fits(&mut self, ty: &Type, offset: u64, matrices: MatrixLayout) -> bool {
        match ty {
            Type::Numbers(numbers) if numbers.columns > 1 => {
                matrices.stride.is_none_or(|stride| u64::from(stride).is_multiple_of(self.alignment_of(ty, matrices)))
            }
            // A vector need only not straddle a multiple of 16 bytes.
            Type::Numbers(_) => offset.is_multiple_of(16) || offset % 16 + ty.used_bytes(self.annotations) <= 16,
            Type::Array { id, .. } if !self.seen.insert(matrices.key(*id, offset)) => true,
            Type::Array { id, element, length } => {
                let stride = self.annotations.decoration(*id, None, Decoration::ArrayStride).map_or(0, u64::from);
                // Later elements repeat the places of these.
                let distinct = if stride.is_multiple_of(16) { 1 } else { length.unwrap_or(1).min(16) };
                stride.is_multiple_of(self.alignment_of(ty, matrices))
                    && (0..u64::from(distinct))
                        .all(|index| self.fits(element, (offset + index * stride) % 16, matrices))
            }
            Type::Struct { id, members } => self.members_fit(ty, *id, members, offset),
            _ => true,
        }
    }

    fn members_fit(&mut self, ty: &Type, id: u32, members: &[Type], offset: u64) -> bool {
        let mut placed: Vec<_> = ty.member_bytes(self.annotations).into_iter().zip((0..).zip(members)).collect();
        sort_by_key(&mut placed, |(bytes, _)| bytes.start);
        let mut first_free = 0;
        placed.into_iter().all(|(bytes, (index, member))| {
            let matrices = MatrixLayout::of(self.annotations, id, index);
            let alignment = self.alignment_of(member, matrices);
            let is_vector = matches!(member, Type::Numbers(numbers) if numbers.columns == 1);
            let is_placed = bytes.start >= first_free && (is_vector || bytes.start.is_multiple_of(alignment));
            // Nothing may lie in the padding of an array or a struct.
            let is_padded = matches!(member, Type::Array { .. } | Type::Struct { .. });
            first_free =
                if is_padded { bytes.end.checked_next_multiple_of(alignment).unwrap_or(u64::MAX) } else { bytes.end };
            is_placed && self.fits(member, (offset + bytes.start % 16) % 16, matrices)
        })
    }
}
