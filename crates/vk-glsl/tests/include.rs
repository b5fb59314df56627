//! `#include`.

mod common;

use common::{Folder, shader};
use vk_glsl::{Compiled, Compiler, Error, ErrorKind, MAX_INCLUDE_DEPTH, Stage};

fn compile(folder: &Folder, lines: &str) -> Result<Compiled, Error> {
    Compiler::new().include_folder(folder.path("lib")).compile_file(folder.write("main.vert", shader(lines)))
}

#[test]
fn includes_are_found_beside_the_includer_and_then_in_the_folders() {
    let folder = Folder::new();
    let outer = folder.write("sub/outer.glsl", "#include \"inner.glsl\"\n#include \"far.glsl\"");
    let inner = folder.write("sub/inner.glsl", "const int a = 1;");
    let far = folder.write("lib/far.glsl", "const int b = a;");
    let angled = folder.write("lib/库.glsl", "const int c = b;");
    let empty = folder.write("empty.glsl", "");
    for decoy in ["inner.glsl", "lib/inner.glsl", "库.glsl"] {
        folder.write(decoy, "#error decoy");
    }
    let lines = "#include \"sub\\outer.glsl\"\n#include <库.glsl>\n#include \"empty.glsl\"\n\
        #include \"empty.glsl\"\n#if 0\n#include \"absent\"\n任何文字\n#endif\nconst int d = c;";
    let compiled = compile(&folder, lines).unwrap();
    assert_eq!(compiled.dependencies(), [folder.path("main.vert"), outer, inner, far, angled, empty]);
}

#[test]
fn the_extension_line_is_optional() {
    let folder = Folder::new();
    let include = folder.write("a.glsl", "layout(location = 0) in vec3 position;");
    let bare = compile(&folder, "#include \"a.glsl\"").unwrap();
    let text = shader("#extension GL_GOOGLE_include_directive : require\n#include \"a.glsl\"");
    let declared = Compiler::new().compile_source(folder.path("unsaved"), Stage::Vertex, &text).unwrap();
    assert_eq!(bare.words(), declared.words());
    assert_eq!(declared.dependencies(), [include]);
    compile(&folder, "#extension GL_ARB_shading_language_include : require\n#include \"a.glsl\"").unwrap();
}

#[test]
fn errors_name_the_file_and_line_at_fault() {
    let folder = Folder::new();
    folder.write("good.glsl", "// one\n\n\n\n\n\n\nconst int good = 1;");
    for fault in ["int x = y;", "#error stop", "#include \"absent.glsl\"", "int x = 1；"] {
        let bad = folder.write("子 目录/bad.glsl", format!("\n#include \"../good.glsl\"\n\n{fault}\n"));
        let error = compile(&folder, "\n\n\n\n\n#include \"子 目录/bad.glsl\"").unwrap_err();
        assert_eq!((error.path(), error.line()), (bad.as_path(), Some(4)), "{error}");
        assert!(error.to_string().starts_with(&format!("{}:4: ", bad.display())), "{error}");

        let error = compile(&folder, &format!("#include \"good.glsl\"\n{fault}")).unwrap_err();
        assert_eq!((error.path(), error.line()), (folder.path("main.vert").as_path(), Some(3)), "{error}");
    }
}

#[test]
fn a_missing_or_binary_include_is_named() {
    let folder = Folder::new();
    let error = compile(&folder, "#include \"a.glsl\"").unwrap_err();
    let ErrorKind::IncludeNotFound { searched, .. } = error.kind() else { panic!("{error}") };
    assert_eq!(*searched, [folder.path("a.glsl"), folder.path("lib/a.glsl")]);

    let binary = folder.write("a.glsl", b"ab\0\0cd");
    let error = compile(&folder, "#include \"a.glsl\"").unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::NotText { .. }) && error.path() == binary, "{error}");
}

#[test]
fn a_cycle_is_an_error_unless_a_guard_ends_it() {
    let folder = Folder::new();
    let b = folder.write("b.glsl", "#include \"a.glsl\"\n#include \"lib/../a.glsl\"");
    folder.write("lib/unused", "");
    let a = folder.write("a.glsl", "#include \"b.glsl\"");
    let error = compile(&folder, "#include \"a.glsl\"").unwrap_err();
    let ErrorKind::IncludeCycle { chain, .. } = error.kind() else { panic!("{error}") };
    assert_eq!(*chain, [a.clone(), b.clone(), a]);
    assert_eq!((error.path(), error.line()), (b.as_path(), Some(1)));

    for (start, end) in [("#pragma once", ""), ("#ifndef A\n#define A", "#endif")] {
        folder.write("a.glsl", format!("{start}\n#include \"b.glsl\"\nint only_once;\n{end}"));
        compile(&folder, "#include \"a.glsl\"\n#include \"a.glsl\"\nint x = only_once;").unwrap();
    }
}

#[test]
fn includes_nest_up_to_the_limit() {
    let folder = Folder::new();
    for depth in 1..=MAX_INCLUDE_DEPTH {
        folder.write(&depth.to_string(), format!("#include \"{}\"", depth + 1));
    }
    folder.write(&(MAX_INCLUDE_DEPTH + 1).to_string(), "int deepest;");
    assert_eq!(compile(&folder, "#include \"2\"").unwrap().dependencies().len(), 1 + MAX_INCLUDE_DEPTH);
    let error = compile(&folder, "#include \"1\"").unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::IncludeTooDeep), "{error}");
}
