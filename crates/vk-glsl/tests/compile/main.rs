//! Stages, defines, encodings and the errors of a single file.

#[path = "../common/mod.rs"]
mod common;
mod slang;

use common::{Folder, shader};
use vk_glsl::{Compiled, Compiler, Error, ErrorKind, MAX_FILE_BYTES, Stage};

fn compile(name: &str, contents: impl AsRef<[u8]>) -> Result<Compiled, Error> {
    Compiler::new().compile_file(Folder::new().write(name, contents))
}

fn bytes(shader: &Compiled) -> Vec<u8> {
    shader.words().iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

/// In GBK, the second byte of 誠 is a backslash.
const FRAGMENT: &str = "// 片段着色器\n#version 460 /* 一\n二 */\n#include \"公共 库.glsl\"\n\
    #define TWICE(x) \\\n  (2.0 * (x))\nlayout(location = 0) out vec4 colour;\n\
    void main() {\n  colour = vec4(tint()); // 誠\n  colour.r = TWICE(__LINE__);\n}\n";
const LIBRARY: &str = "float tint() {\n  float x = 0.25; // 誠\n  x += 0.5;\n  return x;\n}";

#[test]
fn every_encoding_and_line_end_gives_the_same_spirv() {
    let compile_pair = |main: &[u8], library: &[u8]| {
        let folder = Folder::new();
        folder.write("公共 库.glsl", library);
        bytes(&Compiler::new().compile_file(folder.write("主 要.frag", main)).unwrap())
    };
    let clean = compile_pair(FRAGMENT.replace("// 誠", "").as_bytes(), LIBRARY.replace("// 誠", "").as_bytes());
    let encoders: [fn(&str) -> Vec<u8>; 8] = [
        |text| text.into(),
        |text| format!("\u{feff}{text}").into(),
        |text| text.replace("  ", "\u{a0}\u{3000}").into(),
        |text| utf16(text, u16::to_le_bytes),
        |text| utf16(text, u16::to_be_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_le_bytes),
        |text| utf16(&format!("\u{feff}{text}"), u16::to_be_bytes),
        |text| encoding_rs::GBK.encode(text).0.into(),
    ];
    assert_eq!(encoders[7]("誠")[1], b'\\');
    for (index, encode) in encoders.iter().enumerate() {
        for end in ["\n", "\r\n", "\r"] {
            let [main, library] = [FRAGMENT, LIBRARY].map(|text| encode(&text.replace('\n', end)));
            assert!(compile_pair(&main, &library) == clean, "encoder {index}, {end:?}");
        }
    }
}

#[test]
fn latin_1_comments_are_skipped() {
    let latin = compile("a.vert", b"#version 460\n/* caf\xe9*/ // \xe9\nvoid main() {}\n").unwrap();
    assert_eq!(latin.words(), compile("a.vert", shader("")).unwrap().words());
}

#[test]
fn the_stage_comes_from_the_name_or_the_pragma() {
    const RAYS: &str = "#extension GL_EXT_ray_tracing : require";
    const MESH: &str =
        "#extension GL_EXT_mesh_shader : require\nlayout(points, max_vertices = 1, max_primitives = 1) out;";
    let stages = [
        (Stage::Vertex, "vert", "vertex", ""),
        (Stage::TessellationControl, "tesc", "tesscontrol", "layout(vertices = 3) out;"),
        (Stage::TessellationEvaluation, "tese", "tesseval", "layout(triangles) in;"),
        (Stage::Geometry, "geom", "geometry", "layout(points) in; layout(points, max_vertices = 1) out;"),
        (Stage::Fragment, "frag", "fragment", ""),
        (Stage::Compute, "comp", "compute", ""),
        (Stage::RayGeneration, "rgen", "raygen", RAYS),
        (Stage::Intersection, "rint", "intersect", RAYS),
        (Stage::AnyHit, "rahit", "anyhit", RAYS),
        (Stage::ClosestHit, "rchit", "closest", RAYS),
        (Stage::Miss, "rmiss", "miss", RAYS),
        (Stage::Callable, "rcall", "callable", RAYS),
        (Stage::Task, "task", "task", "#extension GL_EXT_mesh_shader : require"),
        (Stage::Mesh, "mesh", "mesh", MESH),
    ];
    let models = (0..6).chain(5313..5319).chain([5364, 5365]);
    for (execution_model, (stage, extension, pragma, layout)) in models.zip(stages) {
        let with_pragma = shader(&format!(" # pragma shader_stage( {pragma} ) // why\n{layout}"));
        for result in [
            compile(&format!("a.{}", extension.to_uppercase()), shader(layout)),
            compile(&format!("a.{extension}.glsl"), shader(layout)),
            compile(&format!("a.{extension}.shader"), &with_pragma),
            compile("a.txt", &with_pragma),
        ] {
            let compiled = result.unwrap();
            assert_eq!(compiled.stage(), stage);
            let mut rest = &compiled.words()[5..];
            const OP_ENTRY_POINT: u32 = 15;
            while rest[0] & 0xffff != OP_ENTRY_POINT {
                rest = &rest[(rest[0] >> 16) as usize..];
            }
            assert_eq!(rest[1], execution_model);
        }
    }
}

#[test]
fn a_missing_unknown_or_disputed_stage_is_an_error() {
    let error = compile("a.glsl", shader("/*\n#pragma shader_stage(vertex)\n*/")).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::MissingStage), "{error}");
    let error = compile("a.glsl", shader("#pragma shader_stage(pixel)")).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::UnknownStage { .. }), "{error}");
    let error = compile("a.frag", shader("#pragma shader_stage(vertex)")).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::StageConflict { pragma: Stage::Vertex, .. }), "{error}");
    assert_eq!(error.line(), Some(2));
}

#[test]
fn the_output_is_spirv_1_5_with_names() {
    let compiled = compile("a.vert", shader("layout(binding = 0) uniform Camera { mat4 view; };")).unwrap();
    assert_eq!(compiled.words()[..2], [0x0723_0203, 0x0001_0500]);
    let text = String::from_utf8_lossy(&bytes(&compiled)).into_owned();
    assert!(text.contains("Camera\0") && text.contains("view\0"));
}

#[test]
fn the_invariant_pragma_reaches_the_output() {
    const OP_MEMBER_DECORATE: u32 = 4 << 16 | 72;
    const INVARIANT: u32 = 18;
    let folder = Folder::new();
    folder.write("all.glsl", "#pragma STDGL invariant(all)");
    for (lines, expected) in [
        ("#pragma STDGL invariant(all)", true),
        (" # pragma /* 一 */ STDGL/**/invariant ( all ) // 二", true),
        ("#include \"all.glsl\"", true),
        ("#if 0\n#pragma STDGL invariant(all)\n#endif", false),
        ("", false),
    ] {
        let text = format!("#version 460\n{lines}\nvoid main() {{ gl_Position = vec4(1); }}");
        let compiled = Compiler::new().compile_file(folder.write("a.vert", text)).unwrap();
        let marks_position = |words: &[u32]| matches!(*words, [OP_MEMBER_DECORATE, _, 0, INVARIANT]);
        assert_eq!(compiled.words().windows(4).any(marks_position), expected, "{lines}");
    }
}

#[test]
fn defines_act_as_define_lines() {
    let text = |value| format!("#version 460\nvoid main() {{ gl_Position = vec4({value}); }}");
    let compile = |compiler: Compiler, value| compiler.compile_source("a", Stage::Vertex, &text(value));
    let defined = compile(Compiler::new().define("X", 1).define("X", 7).define("FLAG", ""), "X FLAG").unwrap();
    assert_eq!(defined.words(), compile(Compiler::new(), "7").unwrap().words());
    assert!(defined.dependencies().is_empty());
    for (name, value) in [("", "1"), ("1X", "1"), ("A B", ""), ("X", "1\n2"), ("X", "\0"), ("X", "/*"), ("X", "\\")] {
        let error = compile(Compiler::new().define(name, value), "7").unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::InvalidDefine { .. }), "{error}");
    }
}

#[test]
fn errors_give_the_line() {
    for (text, line, words) in [
        ("#version 460\n\nint x = y;\n", Some(3), "undeclared"),
        ("#version 150\n\nint x = y;\n", Some(3), "undeclared"),
        ("#version 310 es\n\nint x = y;\n", Some(3), "undeclared"),
        ("// a\n\n#version 460 /*\n*/\n#define A \\\n 1\nint x = y;\n", Some(7), "undeclared"),
        ("#version 460\nint x = 1；\n", Some(2), "'；', U+FF1B"),
        ("#version 460\n#error 不行\n", Some(2), "#error"),
        ("#version 460\nuniform float loose;\n", Some(2), "block"),
        ("#version 460\nvoid main() {\n  int x", Some(3), "end of file"),
        ("#version 460\nvoid main() {\n", Some(2), "end of file"),
        ("#version 460\n#if 1\n", Some(2), "#endif"),
        ("#version 460\n#line 70\nint x = y;", Some(70), "undeclared"),
        ("#version 460\n/* cut", Some(2), "comment"),
        ("\n#version 999\n", Some(2), "version"),
        ("// a\n#version 999\n", Some(2), "version"),
        ("// a\n#version 110\n", Some(2), "version"),
        ("#version 460\n", None, "entry point"),
        ("#version 460\nvoid absent();\nvoid main() { absent(); }", None, "(body) found: absent("),
        ("void main() {}\n", None, "#version"),
        ("", None, "#version"),
    ] {
        let error = Compiler::new().define("D", 1).compile_source("a b", Stage::Vertex, text).unwrap_err();
        assert_eq!((error.path().to_str(), error.line()), (Some("a b"), line), "{text:?}: {error}");
        let place = line.map_or("a b: ".into(), |line| format!("a b:{line}: "));
        assert!(error.to_string().starts_with(&place) && error.to_string().contains(words), "{text:?}: {error}");
    }
}

#[test]
fn the_wrong_kind_of_file_is_named() {
    let spirv = bytes(&compile("a.vert", shader("")).unwrap());
    let cut = utf16(&shader(""), u16::to_le_bytes)[..21].to_vec();
    for (contents, cause) in [
        (spirv, "compiled SPIR-V"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR".to_vec(), "binary data"),
        (cut, "truncated"),
        (b"<!DOCTYPE html>".to_vec(), "#version"),
        (vec![b' '; MAX_FILE_BYTES as usize + 1], "16 MiB"),
    ] {
        let message = compile("wrong.vert", contents).unwrap_err().to_string();
        assert!(message.contains("wrong.vert: ") && message.contains(cause), "{message}");
    }
    let folder = Folder::new();
    for path in [folder.path("absent.vert"), folder.path("")] {
        let error = Compiler::new().compile_file(&path).unwrap_err();
        assert!(matches!(error.kind(), ErrorKind::Io(_)) && error.path() == path, "{error}");
    }
}

#[test]
fn cut_and_damaged_files_fail_with_a_readable_cause() {
    let folder = Folder::new();
    folder.write("公共 库.glsl", LIBRARY);
    let compile = |contents: &[u8]| Compiler::new().compile_file(folder.write("a.frag", contents));
    for length in 0..FRAGMENT.trim_end().len() {
        let error = compile(&FRAGMENT.as_bytes()[..length]).unwrap_err();
        assert!(error.path().starts_with(folder.path("")), "{length}: {error}");
    }
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let mut damaged = FRAGMENT.replace("公共 库", "b").into_bytes();
        folder.write("b.glsl", LIBRARY);
        let at = random.usize(..damaged.len());
        damaged[at] = random.u8(..);
        match compile(&damaged) {
            Ok(compiled) => assert_eq!(compiled.words()[0], 0x0723_0203),
            Err(error) => assert!(!error.to_string().contains("not text"), "{error}"),
        }
    }
}
