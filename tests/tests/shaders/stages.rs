//! Stages must agree with each other. SwiftShader has no geometry or tessellation.

use crate::support::*;

const BLOCK: &str = "gl_PerVertex { vec4 gl_Position; }";
const TRIANGLES: &str = "layout(triangles) in; layout(triangle_strip, max_vertices = 3) out;";

#[test]
fn the_blocks_of_built_ins_must_match() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let with = |output: &str, input: &str| {
            let vertex = format!("{output} void main() {{ gl_Position = vec4(0); }}");
            let geometry =
                format!("{TRIANGLES} {input} void main() {{ gl_Position = gl_in[0].gl_Position; EmitVertex(); }}");
            graphics(&[(Stage::Vertex, &vertex), (Stage::Geometry, &geometry), FRAGMENT])?.build()
        };
        let [output, input] = [format!("out {BLOCK};"), format!("in {BLOCK} gl_in[];")];
        mismatched(with(&output, ""), "`gl_PerVertex`");
        mismatched(with("", &input), "`gl_PerVertex`");
        with(&output, &input).and(with("", "")).map(drop)
    });
}

#[test]
fn a_geometry_shader_must_pass_on_the_primitive_id_that_is_read() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let fragment =
            (Stage::Fragment, "layout(location = 0) out vec4 color; void main() { color = vec4(gl_PrimitiveID); }");
        let with = |line: &str| {
            let geometry =
                format!("{TRIANGLES} void main() {{ {line} gl_Position = vec4(gl_PrimitiveIDIn); EmitVertex(); }}");
            graphics(&[VERTEX, (Stage::Geometry, &geometry), fragment])?.build()
        };
        mismatched(with(""), "write `gl_PrimitiveID`");
        with("gl_PrimitiveID = 1;").and(graphics(&[VERTEX, fragment])?.build()).map(drop)
    });
}

fn tessellation(model: &str, modes: &[&str]) -> Result<ShaderModule> {
    let modes: String = modes.iter().map(|mode| format!("OpExecutionMode %main {mode} ")).collect();
    assembled(&format!(
        "OpCapability Tessellation OpMemoryModel Logical GLSL450 OpEntryPoint {model} %main \"main\" {modes}
        %void = OpTypeVoid %function = OpTypeFunction %void
        %main = OpFunction %void None %function %start = OpLabel OpReturn OpFunctionEnd"
    ))
}

#[test]
fn tessellation_shaders_must_agree_on_what_both_declare() {
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let agreed = ["OutputVertices 3", "Triangles", "SpacingEqual", "VertexOrderCw"];
        let with = |control: &[&str]| {
            let pipeline = graphics(&[VERTEX, FRAGMENT])?.shader(tessellation("TessellationControl", control)?);
            pipeline.shader(tessellation("TessellationEvaluation", &agreed)?).patches(3).build()
        };
        for (mode, words) in [
            ("SpacingFractionalOdd", "spacing"),
            ("VertexOrderCcw", "order of vertices"),
            ("OutputVertices 4", "patch size"),
            ("Quads", "one shape"),
        ] {
            mismatched(with(&[mode]), words);
        }
        with(&agreed).and(with(&[])).map(drop)
    });
}

#[test]
fn dynamic_rendering_takes_no_shader_that_declares_an_input_attachment() {
    Lab::new().run(|| {
        let _guard = headless();
        let text =
            format!("layout(binding = 0, input_attachment_index = 0) uniform subpassInput unused; {}", FRAGMENT.1);
        mismatched(graphics(&[VERTEX, (Stage::Fragment, &text)])?.build(), "dynamic rendering");
        Ok(())
    });
}

#[test]
fn an_input_attachment_has_an_index_and_no_varying_has_8_bits() {
    let fragment = |capability: &str, annotations: &str, ty: &str, class: &str| {
        assembled(&format!(
            "OpCapability Shader OpCapability {capability} OpMemoryModel Logical GLSL450
            OpEntryPoint Fragment %main \"main\" %variable OpExecutionMode %main OriginUpperLeft {annotations}
            %void = OpTypeVoid %function = OpTypeFunction %void %float = OpTypeFloat 32 %type = {ty}
            %pointer = OpTypePointer {class} %type %variable = OpVariable %pointer {class}
            %main = OpFunction %void None %function %start = OpLabel OpReturn OpFunctionEnd"
        ))
    };
    Lab::new().only(Driver::Lavapipe).run(|| {
        let _guard = headless();
        let input = |index: &str| {
            let annotations = format!("OpDecorate %variable DescriptorSet 0 OpDecorate %variable Binding 0 {index}");
            fragment(
                "InputAttachment",
                &annotations,
                "OpTypeImage %float SubpassData 0 0 0 2 Unknown",
                "UniformConstant",
            )
        };
        mismatched(input(""), "has no index");
        input("OpDecorate %variable InputAttachmentIndex 0")?;
        mismatched(fragment("Int8", "OpDecorate %variable Location 0", "OpTypeInt 8 0", "Output"), "8-bit number");
        Ok(())
    });
}
