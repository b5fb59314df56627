//! No text harms the program that compiles it, and nothing invalid comes out.

mod common;

use std::time::Duration;

use common::{Folder, shader};
use vk_glsl::{Compiled, Compiler, Error, ErrorKind, Stage};

fn compile_with(compiler: &Compiler, stage: Stage, text: &str) -> Result<Compiled, Error> {
    compiler.compile_source("test", stage, &format!("#version 460\n{text}"))
}

fn compile(stage: Stage, text: &str) -> Result<Compiled, Error> {
    // The largest of these take seconds, and a slow machine must not change their results.
    compile_with(&Compiler::new().time_limit(Duration::from_secs(100)), stage, text)
}

fn assert_still_compiles() {
    assert_eq!(compile(Stage::Compute, "void main() {}").unwrap().words()[0], 0x0723_0203);
}

const CRASHES: [&str; 2] = [
    "layout(constant_id=0) const int N=2; void main(){switch(1){case N:break;}}",
    "layout(binding=0) buffer data{float r[];}; shared float data[64]; void main(){}",
];

/// Macros that double `levels` times, and end in `seed`. The last is `ALL`.
fn doubling_macros(seed: &str, levels: u32) -> String {
    let doubled: String = (1..=levels).map(|level| format!("#define M{level} M{0} M{0}\n", level - 1)).collect();
    format!("#define M0 {seed}\n{doubled}#define ALL M{levels}\n")
}

#[test]
fn a_crash_in_glslang_is_an_error() {
    for text in CRASHES {
        let error = compile(Stage::Compute, text).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Crashed { .. }), "{error}");
        assert!(error.to_string().starts_with("test: glslang crashed"), "{error}");
        assert_still_compiles();
    }
}

#[test]
fn one_threads_crash_is_not_anothers() {
    let expected = compile(Stage::Compute, "void main() {}").unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| compile(Stage::Compute, CRASHES[0]).unwrap_err());
        for _ in 0..20 {
            assert_eq!(compile(Stage::Compute, "void main() {}").unwrap().words(), expected.words());
        }
    });
}

#[test]
fn a_long_sum_compiles_from_a_thread_with_little_stack() {
    let text = format!("layout(location = 0) in float x; void main() {{ gl_Position.x = x{}; }}", "+x".repeat(4000));
    let thread = std::thread::Builder::new().stack_size(128 << 10).spawn(move || compile(Stage::Vertex, &text));
    assert!(thread.unwrap().join().unwrap().unwrap().words().len() > 4000 * 5);
}

#[test]
fn endless_work_meets_the_time_limit() {
    // Long enough for a new worker to build its tables and reach the text.
    let allowed = Duration::from_millis(1500);
    let compiler = Compiler::new().time_limit(allowed);
    let folder = Folder::new();
    for depth in 0..30 {
        folder.write(&depth.to_string(), format!("#include \"{0}\"\n#include \"{0}\"", depth + 1));
    }
    folder.write("30", "");
    for text in [doubling_macros("", 60) + "ALL", "#include \"0\"".into()] {
        let error = compiler.compile_file(folder.write("a.comp", shader(&text))).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::TimeLimit { limit, .. } if *limit == allowed), "{error}");
        assert!(error.to_string().contains("1.5s") && error.to_string().contains("time_limit"), "{error}");
    }
    assert_still_compiles();
}

#[test]
fn growth_meets_the_memory_limit() {
    let compiler = Compiler::new().memory_limit(100 << 20).time_limit(Duration::MAX);
    let text = doubling_macros(&"x".repeat(1000), 40) + "ALL";
    let error = compile_with(&compiler, Stage::Compute, &text).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::MemoryLimit { limit, .. } if *limit == 100 << 20), "{error}");
    assert!(error.to_string().contains("100 MiB") && error.to_string().contains("memory_limit"), "{error}");
    assert_still_compiles();
}

#[test]
fn included_files_count_against_the_memory_limit() {
    let folder = Folder::new();
    folder.write("empty.glsl", "");
    let digits = ["a/../", "b/../"];
    digits.iter().for_each(|digit| _ = folder.write(&format!("{}/unused", &digit[..1]), ""));
    let spelling = |number: usize| (0..11).map(|bit| digits[number >> bit & 1]).collect::<String>();
    let lines: String = (0..2000).map(|number| format!("#include \"{}empty.glsl\"\n", spelling(number))).collect();
    let error =
        Compiler::new().memory_limit(100 << 20).compile_file(folder.write("a.comp", shader(&lines))).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::MemoryLimit { .. }) && error.line().is_some(), "{error}");
}

#[test]
fn paths_that_an_include_tried_in_vain_count_against_the_memory_limit() {
    let folder = Folder::new();
    for name in ["near/a/unused", "near/b/unused", "far/a/unused", "far/b/unused", "far/empty.glsl"] {
        folder.write(name, "");
    }
    let spelling = |number: usize| (0..8).map(|bit| ["a/../", "b/../"][number >> bit & 1]).collect::<String>();
    let lines = |name| (0..256).map(|number| format!("#include \"{}{name}\"\n", spelling(number))).collect::<String>();
    // Each spelling of this file looks beside itself for each spelling of the other.
    folder.write("near/many.glsl", lines("empty.glsl"));
    let compiler = Compiler::new().include_folder(folder.path("far")).memory_limit(100 << 20).time_limit(Duration::MAX);
    let error = compiler.compile_file(folder.write("near/a.comp", shader(&lines("many.glsl")))).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::MemoryLimit { .. }) && error.line().is_some(), "{error}");
}

#[cfg(unix)]
#[test]
fn an_include_of_a_pipe_does_not_wait() {
    let folder = Folder::new();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let mut watch = vk_glsl::Watch::new(Compiler::new(), folder.write("a.comp", shader("#include \"pipe\"")));
    let error = watch.compile().unwrap_err();
    assert!(error.to_string().contains("only a file can be included"), "{error}");
    assert!(!watch.changed());
}

#[test]
fn a_line_of_open_header_names_is_read_in_linear_time() {
    let error = Compiler::new().compile_source("a", Stage::Compute, &"#include<".repeat(200_000)).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::MissingVersion), "{error}");
}

#[test]
fn invalid_spirv_is_an_error() {
    let table =
        format!("const int t[] = {{{}}}; void main() {{ gl_FragDepth = t[gl_SampleID]; }}", "1,2,".repeat(32_768));
    for (text, cause) in [
        (
            "layout(binding=0) buffer R{float r[];}; layout(binding=1) buffer S{float s[];}; void main(){r = s;}",
            "OpLoad",
        ),
        ("layout(binding=0) uniform sampler2D t[1][1]; void main(){texture(t[0][0], vec2(0));}", "UniformConstant"),
        ("layout(pixel_center_integer) in vec4 gl_FragCoord; void main(){}", "PixelCenterInteger"),
        ("layout(binding=0) uniform sampler2DRect t; void main(){texture(t, vec2(0));}", "SampledRect"),
        (&table, "move a constant table"),
        (
            "#extension GL_EXT_spirv_intrinsics : require
            spirv_instruction(id = 128) float add(float a, float b);
            void main() { gl_FragDepth = add(1.0, 2.0); }",
            "IAdd",
        ),
    ] {
        let error = compile(Stage::Fragment, text).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::InvalidOutput { .. }), "{error}");
        assert!(error.to_string().contains(cause) && !error.to_string().contains('\n'), "{error}");
    }
}

#[test]
fn what_a_feature_allows_is_left_to_the_device() {
    let text = "#extension GL_EXT_scalar_block_layout : require
        layout(binding = 0, scalar) buffer Packed { vec3 points[]; };
        layout(binding = 1, std430) uniform Tight { float weights[4]; };
        void main() { points[1].x = weights[1]; }";
    assert_eq!(compile(Stage::Compute, text).unwrap().stage(), Stage::Compute);
}

#[test]
fn the_validators_age_refuses_no_valid_shader() {
    for text in [
        "#extension GL_EXT_long_vector : require
        void main() { vector<float, 7> long_one; gl_FragDepth = long_one[6]; }",
        "#extension GL_EXT_nonuniform_qualifier : require
        layout(binding = 0, input_attachment_index = 0) uniform subpassInput inputs[];
        layout(push_constant) uniform Push { int index; };
        void main() { gl_FragDepth = subpassLoad(inputs[index]).x; }",
    ] {
        assert_eq!(compile(Stage::Fragment, text).unwrap().stage(), Stage::Fragment);
    }
}

#[test]
fn what_glslang_prints_does_not_garble_its_answer() {
    let error =
        Compiler::new().compile_source("old", Stage::Compute, "// old\n#version 110\nvoid main() {}").unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::Compile { .. }) && error.to_string().contains("version"), "{error}");
}
