//! Shaders against their layout, their vertex input and each other.

use std::process::Command;

use vk::PrimitiveTopology as Topology;

use crate::canvas::*;
use crate::support::*;

fn compiled_with(flag: &str, name: &str) -> Result<ShaderModule> {
    let output = Command::new("glslc")
        .args(["--target-env=vulkan1.2", flag, "-o", "-"])
        .arg(lab::root().join("shaders/tests").join(name))
        .output();
    // SAFETY: the compiler has just made it from one of our own shaders.
    ShaderModule::new(&unsafe { Spirv::from_bytes(&output.expect("install glslc").stdout) }?)
}

#[test]
fn errors_name_the_binding_or_location_however_the_shader_was_compiled() {
    on(Lab::new().only(Driver::Lavapipe), |_| {
        let canvas = Canvas::new()?;
        for flag in ["-O0", "-O", "-g", "--target-env=vulkan1.0", "--target-env=vulkan1.3"] {
            let sample = compiled_with(flag, "sample.comp")?;
            let with = |second: Binding, push| {
                let set = DescriptorSetLayout::new(&[Binding::new(0, Kind::STORAGE_BUFFER, Shaders::ALL), second])?;
                Pipeline::compute(&PipelineLayout::new(&[&set], &[(Shaders::COMPUTE, push)])?, &sample).build()
            };
            let picture = |number, stages| Binding::new(number, Kind::COMBINED_IMAGE_SAMPLER, stages);
            with(picture(1, Shaders::COMPUTE), 0..12)?;
            mismatched(with(picture(2, Shaders::COMPUTE), 0..12), "set 0, binding 1, which");
            mismatched(with(picture(1, Shaders::VERTEX), 0..12), "binding 1, which the layout gives only to VERTEX");
            mismatched(
                with(Binding::new(1, Kind::SAMPLED_IMAGE, Shaders::ALL), 0..12),
                "binding 1 as a COMBINED_IMAGE_SAMPLER",
            );
            mismatched(with(picture(1, Shaders::COMPUTE), 0..8), "push constants at bytes 8..12");

            let (kernel, output) = (
                Kernel::new(compiled_with(flag, "constants.comp")?.stage().constant(0, 2), &[Kind::STORAGE_BUFFER])?,
                buffer_of(&[0_u32; 2]),
            );
            kernel.set.write(0, Descriptor::buffer(&output)).and(kernel.run(&[5, 1], 1))?;
            assert_eq!(output.read::<u32>(..)?, [6, 5]);

            let (vertex, fragment) = (compiled_with(flag, "block.vert")?, compiled_with(flag, "block.frag")?);
            assert_eq!(
                canvas.draw(&canvas.blank().shader(&vertex).shader(&fragment).build()?, |it| it.draw(3, 1, 0, 0))?,
                "cccc"
            );
            mismatched(
                canvas.blank().shader(&vertex).shader(shader!("integer.frag")).build(),
                "location 3 as 2 × Int32",
            );
            mismatched(
                canvas.blank().shader(shader!("mesh.vert")).shader(&fragment).vertex_input(positions()).build(),
                "location 1, which",
            );
        }
        Ok(())
    });
}

#[test]
fn stages_and_vertex_inputs_are_checked() {
    on(Lab::new(), |base| {
        let (canvas, limits) = (Canvas::new()?, base.limits());
        mismatched(canvas.blank().build(), "no vertex shader");
        mismatched(canvas.plain().shader(shader!("block.vert")).build(), "second of its stage");
        mismatched(canvas.plain().shader(shader!("sample.comp")).build(), "cannot draw");
        mismatched(canvas.plain().rasterizer_discard().build(), "never run");
        let sizeless = canvas.blank().shader(shader!("block.vert")).shader(shader!("block.frag"));
        mismatched(sizeless.topology(Topology::POINT_LIST).build(), "gl_PointSize");
        let integers = PassTarget::dynamic(&[Format::R32_UINT], None, Samples::TYPE_1);
        mismatched(painting(Pipeline::graphics(&canvas.layout, integers)).build(), "`color` at location 0 as Float");

        let fed = |input| {
            canvas.blank().shader(shader!("mesh.vert")).shader(shader!("paint.frag")).vertex_input(input).build()
        };
        let float = |stride, offset| fed(VertexInput::per_vertex(stride).attribute(0, Format::R32_SFLOAT, offset));
        mismatched(
            fed(VertexInput::per_vertex(4).attribute(1, RGBA, 0)),
            "`position` at location 0, which no vertex attribute",
        );
        mismatched(fed(VertexInput::per_vertex(4).attribute(0, Format::R32_SINT, 0)), "location 0 as Float32");
        unsupported(fed(VertexInput::per_vertex(4).attribute(0, Format::D32_SFLOAT, 0)), "vertex buffer");
        invalid(fed(VertexInput::per_vertex(4)), "no attribute");
        let (stride, offset) = (
            limits.max_vertex_input_binding_stride as usize,
            limits.max_vertex_input_attribute_offset as usize / 4 * 4,
        );
        for (last, bad) in [(stride, stride + 4), (0, usize::MAX), (4, 6)] {
            boundary(last, bad, "stride", |stride| float(stride, 0));
        }
        for (last, bad) in [(offset, offset + 4), (0, usize::MAX), (4, 2)] {
            boundary(last, bad, "offset", |offset| float(8, offset));
        }
        let locations = limits.max_vertex_input_attributes;
        for (last, bad) in [(locations - 1, locations), (1, 0)] {
            boundary(last, bad, "location", |location| fed(positions().attribute(location, RGBA, 0)));
        }
        Ok(())
    });
}

// SwiftShader has neither stage.
#[test]
fn geometry_and_tessellation_shaders_draw() {
    on(Lab::new().only(Driver::Lavapipe), |base| {
        let canvas = Canvas::new()?;
        let cover = || canvas.plain().shader(shader!("cover.geom"));
        let two = cover().topology(Topology::POINT_LIST).viewport_count(2).build()?;
        let draw = |viewports: &[vk::Viewport]| {
            canvas.draw(&two, |it| {
                it.set_viewports(viewports);
                it.draw(1, 1, 0, 0);
            })
        };
        assert_eq!(draw(&[viewport(0.0, 0.0, 1.0, 4.0), viewport(1.0, 0.0, 2.0, 4.0)])?, ".rr.");
        out_of_order(draw(&[viewport(0.0, 0.0, 1.0, 4.0)]), "2 viewports, but 1");
        mismatched(cover().build(), "not its input");
        mismatched(
            canvas.plain().shader(shader!("sizeless.geom")).topology(Topology::POINT_LIST).build(),
            "gl_PointSize",
        );

        let control = || canvas.plain().shader(shader!("patch.tesc"));
        let both = || control().shader(shader!("patch.tese"));
        assert_eq!(canvas.shape(both().patches(2), &[at(1.0, 1.0, 0.0), at(4.0, 3.0, 0.0)])?, ".... .rrr .rrr ....");
        let most = base.limits().max_tessellation_patch_size;
        for (last, bad) in [(most, most + 1), (2, 0)] {
            boundary(last, bad, "patch", |size| both().patches(size).build());
        }
        for partial in [both(), control().patches(2), canvas.plain().patches(2), both().topology(Topology::PATCH_LIST)]
        {
            mismatched(partial.build(), "only in part");
        }
        mismatched(control().shader(shader!("unpatched.tese")).patches(2).build(), "location 1, and disagrees");
        Ok(())
    });
}

#[test]
fn each_entry_point_of_a_module_has_its_own_interface() {
    on(Lab::new(), |_| {
        let (folder, mut link) = (tempfile::tempdir().unwrap(), Command::new("spirv-link"));
        for (file, entry) in [("block.vert", b"vert"), ("block.frag", b"frag"), ("sample.comp", b"comp")] {
            let mut bytes = std::fs::read(lab::root().join(format!("shaders/tests/{file}.spv"))).unwrap();
            let name = bytes.windows(4).position(|word| word == b"main").unwrap();
            bytes[name..name + 4].copy_from_slice(entry);
            std::fs::write(folder.path().join(file), bytes).unwrap();
            link.arg(file);
        }
        let status = link.args(["--target-env", "vulkan1.2", "-o", "all"]).current_dir(&folder).status();
        assert!(status.expect("install spirv-tools").success());
        // SAFETY: the linker has just made it from our own shaders.
        let module =
            ShaderModule::new(&unsafe { Spirv::from_bytes(&std::fs::read(folder.path().join("all")).unwrap()) }?)?;
        let (canvas, entry) = (Canvas::new()?, |name| module.stage().entry(name));
        let pipeline = canvas.blank().shader(entry("frag")).shader(entry("vert")).build()?;
        assert_eq!(canvas.draw(&pipeline, |it| it.draw(3, 1, 0, 0))?, "cccc");
        mismatched(Kernel::new(entry("comp"), &[Kind::STORAGE_BUFFER]), "`picture` at set 0, binding 1");
        Ok(())
    });
}
