//! `.slang` files, through the `slangc` that `./dev setup` unpacks.

use std::time::Duration;

use vk_glsl::{Compiler, ErrorKind, Stage, Watch};

use crate::common::{Folder, slangc};

const KERNEL: &str = "RWStructuredBuffer<int> numbers;\n[shader(\"compute\")] [numthreads(1, 1, 1)] void fill() { numbers[0] = VALUE; }\n";

fn compiler() -> Compiler {
    Compiler::new().slangc(slangc())
}

#[test]
fn every_entry_point_keeps_its_name() {
    let folder = Folder::new();
    let text = "struct Hit { float t; };\n[shader(\"vertex\")] float4 main() : SV_Position { return VALUE; }\n\
        [shader(\"miss\")] void sky(inout Hit hit) { hit.t = 0; }\n";
    let path = folder.write("a.slang", format!("{text}{KERNEL}"));
    let shader = compiler().define("VALUE", 987_654).compile_file(&path).unwrap();
    let expected = [("main", Stage::Vertex), ("sky", Stage::Miss), ("fill", Stage::Compute)];
    assert_eq!(shader.entry_points().collect::<Vec<_>>(), expected);
    assert_eq!((shader.stage(), shader.words()[1], shader.dependencies()), (Stage::Vertex, 0x0001_0500, &[path][..]));
    assert!(shader.words().contains(&987_654));
}

#[test]
fn a_watch_follows_imports_through_their_errors() {
    let folder = Folder::new();
    let path = folder.write("a.slang", format!("\nimport deep_value;\n#define VALUE value()\n{KERNEL}"));
    let mut watch = Watch::new(compiler().include_folder(folder.path("lib")), &path);
    let error = watch.compile().unwrap_err();
    assert_eq!((error.path(), error.line()), (&*path, Some(2)), "{error}");
    assert!(!watch.changed());

    let import = folder.write("lib/deep-value.slang", "public int value() {\n#include \"body.h\"\n}");
    let error = watch.poll().unwrap().unwrap_err();
    assert_eq!((error.path(), error.line()), (&*import, Some(2)), "{error}");
    let body = folder.write("lib/body.h", "\n\nreturn absent;");
    let error = watch.poll().unwrap().unwrap_err();
    assert_eq!(error.to_string(), format!("{}:3: undefined identifier 'absent'", body.display()));

    folder.write("lib/body.h", "return 987654;");
    let shader = watch.poll().unwrap().unwrap();
    assert!(shader.words().contains(&987_654) && watch.poll().is_none());
    assert_eq!(shader.dependencies(), [path, import, body]);
}

#[test]
fn a_watch_follows_the_parts_of_a_module() {
    let folder = Folder::new();
    let path = folder.write("a.slang", format!("module a;\n__include part;\n{KERNEL}"));
    let part = |name| folder.write("part.slang", format!("implementing a;\nstatic const int {name} = 1;"));
    part("VALUE");
    let mut watch = Watch::new(compiler(), &path);
    assert_eq!(watch.compile().unwrap().dependencies().len(), 2);
    part("OTHER");
    assert_eq!(watch.poll().unwrap().unwrap_err().path(), path);
    part("VALUE");
    watch.poll().unwrap().unwrap();
}

#[test]
fn a_missing_compiler_file_or_entry_point_is_named() {
    let folder = Folder::new();
    let path = folder.write("a.slang", "int one() { return 1; }");
    let error = Compiler::new().slangc(folder.path("absent")).compile_file(&path).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::SlangcNotFound { .. }), "{error}");
    assert!(["absent", "Vulkan SDK", "slang/releases"].iter().all(|word| error.to_string().contains(word)), "{error}");
    assert!(matches!(compiler().compile_file(&path).unwrap_err().kind(), ErrorKind::NoEntryPoint));
    assert!(matches!(compiler().compile_file(folder.path("b.slang")).unwrap_err().kind(), ErrorKind::Io(_)));
}

#[test]
fn invalid_output_is_refused() {
    let sum = "spirv_asm { result:$$int = OpFAdd $(1.0) $(2.0) }";
    let mesh = "[shader(\"mesh\")] [numthreads(1, 1, 1)] [outputtopology(\"line\")] \
        void lines(out vertices Corner corners[2], out indices uint2 ends[1]) { SetMeshOutputCounts(2, 1); ends[0] = 0; }";
    // Beside a mesh shader, each entry point is validated by itself.
    let text =
        format!("struct Corner {{ float4 at : SV_Position; }};\n{mesh}\nint sum() {{ return {sum}; }}\n{KERNEL}");
    let error = compiler().define("VALUE", "sum()").compile_file(Folder::new().write("a.slang", text)).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::InvalidOutput { message, .. } if message.contains("FAdd")), "{error}");
}

#[test]
fn slangc_is_held_to_the_limits() {
    let macros: String = (0..40).map(|level| format!("#define M{} M{level} + M{level}\n", level + 1)).collect();
    let folder = Folder::new();
    let path = folder.write("a.slang", format!("#define M0 1\n{macros}#define VALUE M40\n{KERNEL}"));
    let error = compiler().time_limit(Duration::from_millis(200)).compile_file(&path).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::TimeLimit { .. }), "{error}");
    let error = compiler().memory_limit(32 << 20).compile_file(&path).unwrap_err();
    assert!(matches!(error.kind(), ErrorKind::MemoryLimit { .. }), "{error}");
}
