//! No saved slip ends a program that reloads its shaders.

use std::fs;

use crate::support::*;

#[test]
fn a_crash_or_invalid_code_keeps_the_last_shader_that_worked() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("edited.comp");
        let save = |text: &str| fs::write(&path, format!("#version 460\n{text}")).unwrap();
        let storing = |value: u32| {
            format!(
                "layout(binding = 0) buffer B {{ uint value; }};
            void main() {{ value = {value}; }}"
            )
        };
        let build = |[shader]: [ShaderModule; 1]| Kernel::new(shader, &[Kind::STORAGE_BUFFER]);
        let result_of = |kernel: Kernel| {
            let value = buffer(1, vk::BufferUsageFlags::STORAGE_BUFFER)?;
            kernel.set.write(0, Descriptor::buffer(&value))?;
            kernel.run()?;
            value.read::<u32>(..)
        };

        save(&storing(1));
        let mut shaders = vk_plus::WatchedShaders::new(&glsl::Compiler::new(), [&path])?;
        for (slip, words) in [
            ("layout(binding = 0) buffer data { float r[]; }; shared float data[64]; void main() {}", "crashed"),
            (
                "layout(binding = 0) buffer R { float r[]; }; layout(binding = 1) buffer S { float s[]; };
                void main() { r = s; }",
                "validator",
            ),
        ] {
            save(slip);
            mismatched(shaders.reload(build), words);
            assert_eq!(result_of(build(shaders.modules()?)?)?, [1]);
        }
        save(&storing(2));
        assert_eq!(result_of(shaders.reload(build)?.unwrap())?, [2]);
        Ok(())
    });
}
