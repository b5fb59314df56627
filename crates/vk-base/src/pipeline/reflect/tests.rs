//! Reflection of GLSL whose answers follow from the layout rules.

use vk_glsl::{Compiler, Stage as Glsl};

use super::*;

fn compile(stage: Glsl, text: &str) -> Vec<u32> {
    Compiler::new().compile_source("test", stage, &format!("#version 460\n{text}")).unwrap().words().into()
}

fn reflect_words(words: &[u32], constants: &Specialization) -> Result<Reflection> {
    Reflection::of(&Module::of(words, Some(constants))?, "main", None)
}

fn reflect(stage: Glsl, text: &str) -> Reflection {
    let mut reflection = reflect_words(&compile(stage, text), &Specialization::default()).unwrap();
    reflection.resources.sort_by_key(|resource| resource.binding);
    reflection
}

const EVERY_DESCRIPTOR: &str = "
    #extension GL_EXT_nonuniform_qualifier : require
    layout(binding = 0) uniform sampler plain;
    layout(binding = 1) uniform samplerCubeArrayShadow shadows[3];
    layout(binding = 2) uniform itexture2DMS samples;
    layout(binding = 3, r32ui) uniform uimage3D volume;
    layout(binding = 4, rgba8) readonly uniform image1DArray rows;
    layout(binding = 5) uniform samplerBuffer texels;
    layout(binding = 6, r32f) writeonly uniform imageBuffer results;
    layout(binding = 7) uniform Block { vec3 tint; } blocks[2];
    layout(binding = 8) readonly buffer Source { float source[]; };
    layout(binding = 9) buffer Mixed { readonly uint limit; uint count; };
    layout(set = 2, binding = 10, input_attachment_index = 4) uniform usubpassInput earlier;
    layout(binding = 11) uniform texture2D textures[];
    layout(binding = 12) uniform sampler2D unused;
    layout(location = 0) out vec4 color;
    void main() {
        imageAtomicAdd(volume, ivec3(0), subpassLoad(earlier).x);
        imageStore(results, 0, imageLoad(rows, ivec2(0)) + texelFetch(texels, 0));
        count = limit + texelFetch(isampler2DMS(samples, plain), ivec2(0), 0).x;
        color = vec4(blocks[1].tint, source[0] + texture(shadows[2], vec4(0), 0));
        color += texture(sampler2D(textures[nonuniformEXT(limit)], plain), vec2(0));
    }";

#[test]
fn each_used_descriptor_has_its_kind_count_and_access() {
    let resources = reflect(Glsl::Fragment, EVERY_DESCRIPTOR).resources;
    let found: Vec<_> = resources.iter().map(|it| (&it.name[..], it.kind, it.count, it.writes)).collect();
    let expected = [
        ("plain", Kind::SAMPLER, 1, false),
        ("shadows", Kind::COMBINED_IMAGE_SAMPLER, 3, false),
        ("samples", Kind::SAMPLED_IMAGE, 1, false),
        ("volume", Kind::STORAGE_IMAGE, 1, true),
        ("rows", Kind::STORAGE_IMAGE, 1, false),
        ("texels", Kind::UNIFORM_TEXEL_BUFFER, 1, false),
        ("results", Kind::STORAGE_TEXEL_BUFFER, 1, true),
        ("Block", Kind::UNIFORM_BUFFER, 2, false),
        ("Source", Kind::STORAGE_BUFFER, 1, false),
        ("Mixed", Kind::STORAGE_BUFFER, 1, true),
        ("earlier", Kind::INPUT_ATTACHMENT, 1, false),
        ("textures", Kind::SAMPLED_IMAGE, 0, false),
    ];
    assert_eq!(found, expected);
    let texels = |binding: usize| resources[binding].texels;
    assert_eq!((texels(1).view, texels(1).compares), (Some(View::CUBE_ARRAY), Some(true)));
    assert_eq!((texels(2).is_multisampled, texels(2).numeric), (true, Some(Numeric::Int)));
    assert_eq!((texels(3).view, texels(3).format), (Some(View::TYPE_3D), Some(vk::Format::R32_UINT)));
    assert_eq!((resources[10].set, resources[10].input_attachment), (2, Some(4)));
    assert_eq!((texels(10).view, texels(10).numeric), (None, Some(Numeric::Uint)));
}

#[test]
fn sizes_end_at_the_last_value() {
    let reflection = reflect(
        Glsl::Compute,
        "#extension GL_EXT_buffer_reference : require
        layout(buffer_reference) buffer Node;
        layout(buffer_reference) buffer Node { Node next; float value; };
        struct Light { vec3 at; float range[2]; };
        layout(binding = 0, std140) uniform Lights { Light lights[2]; };
        layout(binding = 1, std140) uniform Columns { mat2x3 columns; };
        layout(binding = 2, std140, row_major) uniform Rows { mat2x3 rows[2]; };
        layout(binding = 3, std430) buffer Sums { double total; float sums[]; };
        layout(push_constant) uniform Push { layout(offset = 16) mat3 turn; Node list; bvec2 flags; };
        shared vec3 tile[4][5];
        shared Light lamp;
        void main() {
            tile[0][0] = turn * lights[1].at + columns[0] + rows[1][0] + lamp.at;
            sums[0] = list.next.value + tile[1][1].x;
        }",
    );
    let sizes: Vec<_> = reflection.resources.iter().map(|resource| resource.min_bytes).collect();
    assert_eq!(sizes, [48 + 16 + 16 + 4, 16 + 12, 48 + 32 + 8, 8]);
    assert_eq!(reflection.push_members, [16..60, 64..72, 72..80]);
    assert_eq!(reflection.shared_bytes, 20 * 12 + 20);
}

#[test]
fn varyings_spread_over_their_locations() {
    let reflection = reflect(
        Glsl::TessellationControl,
        "layout(vertices = 3) out;
        layout(location = 0) in mat2x3 frame[];
        layout(location = 2) in dvec4 wide[][2];
        layout(location = 0) out Corner { ivec2 cell; layout(location = 3, component = 2) float depth; } corners[];
        layout(location = 5) patch out uint tags[2];
        void main() {
            corners[gl_InvocationID].depth = frame[0][0].x + float(wide[0][1].x);
            gl_out[gl_InvocationID].gl_PointSize = tags[0] = 1;
        }",
    );
    let places =
        |varyings: &Varyings| varyings.iter().map(|(at, varying)| (*at, varying.components)).collect::<Vec<_>>();
    assert_eq!(places(&reflection.inputs), [((0, 0), 3), ((1, 0), 3), ((2, 0), 4), ((4, 0), 4)]);
    assert_eq!(places(&reflection.outputs), [((0, 0), 2), ((3, 2), 1), ((5, 0), 1), ((6, 0), 1)]);
    assert!(
        reflection.outputs.get(&(6, 0)).unwrap().is_per_patch && !reflection.outputs.get(&(0, 0)).unwrap().is_per_patch
    );
    assert_eq!(reflection.outputs.get(&(3, 2)).unwrap().name, "depth");
    assert_eq!((location_count(&reflection.inputs), location_count(&reflection.outputs)), (6, 7));
    assert!(reflection.writes_point_size);
}

#[test]
fn a_per_vertex_fragment_input_takes_one_location() {
    let reflection = reflect(
        Glsl::Fragment,
        "#extension GL_EXT_fragment_shader_barycentric : require
        layout(location = 0) pervertexEXT in vec4 corners[3];
        layout(location = 0) out vec4 color;
        void main() { color = corners[2]; }",
    );
    assert_eq!(location_count(&reflection.inputs), 1);
}

#[test]
fn vector_constants_size_arrays() {
    let words = compile(
        Glsl::Compute,
        "layout(local_size_x_id = 0, local_size_y_id = 1) in;
        const uvec2 tile = gl_WorkGroupSize.yx + 2u;
        shared float row[tile.x * 10 + tile.y];
        void main() { row[0] = 1; }",
    );
    let constants = Specialization::from_iter([(0, 3_u32), (1, 5)].map(|(id, value)| (id, value.to_ne_bytes().into())));
    let reflection = reflect_words(&words, &constants).unwrap();
    assert_eq!(reflection.shared_bytes, 4 * 75);
    assert_eq!(reflection.mode(ExecutionMode::LocalSize), Some(&[3, 5, 1][..]));
}

#[test]
fn a_damaged_module_is_read_or_refused_without_a_panic() {
    let words = compile(Glsl::Fragment, EVERY_DESCRIPTOR);
    let mut refused = 0;
    for index in 5..words.len() {
        for wrong in [0, words[index] ^ 1, u32::MAX] {
            let damaged = [&words[..index], &[wrong], &words[index + 1..]].concat();
            refused += usize::from(reflect_words(&damaged, &Specialization::default()).is_err());
        }
    }
    assert!(refused > 0);
}

/// A vertex shader whose one output is the last of `types`. Their ids count from 10, and the id 2 is 1000.
fn with_output(types: impl Iterator<Item = (Op, Vec<u32>)>) -> Vec<u32> {
    let mut all = vec![
        (Op::EntryPoint, vec![0, 3, u32::from_le_bytes(*b"main"), 0, 4]),
        (Op::Decorate, vec![4, Decoration::Location as u32, 0]),
        (Op::TypeInt, vec![1, 32, 0]),
        (Op::Constant, vec![1, 2, 1000]),
    ];
    all.extend(types);
    let last = all[all.len() - 1].1[0];
    let output = StorageClass::Output as u32;
    all.extend([(Op::TypePointer, vec![5, output, last]), (Op::Variable, vec![5, 4, output])]);
    all.extend([(Op::Function, vec![6, 3, 0, 7]), (Op::FunctionEnd, vec![])]);
    let encode =
        |(op, operands): (Op, Vec<u32>)| [vec![(operands.len() as u32 + 1) << 16 | op as u32], operands].concat();
    [0; 5].into_iter().chain(all.into_iter().flat_map(encode)).collect()
}

#[test]
fn types_that_multiply_take_no_long_walk() {
    let inner = |id: u32| if id == 10 { 1 } else { id - 1 };
    let doubling = with_output((10..70).map(|id| (Op::TypeStruct, vec![id, inner(id), inner(id)])));
    let error = reflect_words(&doubling, &Specialization::default()).unwrap_err();
    assert!(error.problem().contains("parts"), "{error}");

    let arrays = (11..30).map(|id| (Op::TypeArray, vec![id, id - 1, 2]));
    let of_nothing = with_output([(Op::TypeStruct, vec![10])].into_iter().chain(arrays));
    assert!(reflect_words(&of_nothing, &Specialization::default()).unwrap().outputs.is_empty());
}
