//! GLSL at run time, and reloading it.

use std::fs;

use lab::refused;
use vk_base::glsl::Compiler;
use vk_base::{
    Binding, Buffer, Descriptor, DescriptorPool, DescriptorSetLayout, ErrorKind, GraphicsBase, Pipeline,
    PipelineLayout, Result, ShaderModule, vk,
};
use vk_plus::{WatchedShaders, compile_shader};

use crate::on_each_driver;

const SHADER: &str = "#version 450\n#pragma shader_stage(compute)\n#include \"answer.glsl\"
layout(binding = BINDING) buffer Out { uint value; };\nvoid main() { value = ANSWER; }\n";

/// Builds a pipeline, runs it and returns what it wrote.
fn answer([shader]: [ShaderModule; 1]) -> Result<u32> {
    let set_layout = DescriptorSetLayout::new(&[Binding::new(
        0,
        vk::DescriptorType::STORAGE_BUFFER,
        vk::ShaderStageFlags::COMPUTE,
    )])?;
    let pipeline = Pipeline::compute(&PipelineLayout::new(&[&set_layout], &[])?, shader).build()?;
    let buffer = Buffer::from_data(vk::BufferUsageFlags::STORAGE_BUFFER, &[0_u32])?;
    let set = DescriptorPool::for_layout(&set_layout, 1)?.allocate(&set_layout)?;
    set.write(0, Descriptor::buffer(&buffer))?;
    vk_plus::execute_compute(|recording| {
        recording.bind_pipeline(&pipeline);
        recording.bind_descriptor_sets(vk::PipelineBindPoint::COMPUTE, pipeline.layout(), 0, &[&set], &[]);
        recording.dispatch(1, 1, 1);
        Ok(())
    })?;
    Ok(buffer.read(..)?[0])
}

#[test]
fn broken_edits_are_reported_once_and_the_last_good_code_stays() {
    on_each_driver(|| {
        let folder = tempfile::tempdir().unwrap();
        let (path, include) = (folder.path().join("主 shader.glsl"), folder.path().join("answer.glsl"));
        let edit = |binding: u32, value: &str| {
            fs::write(&include, format!("#define BINDING {binding}\nconst uint ANSWER = {value};\n")).unwrap();
        };
        refused(compile_shader(&Compiler::new(), &path), ErrorKind::File, "主 shader.glsl");
        fs::write(&path, SHADER).unwrap();
        edit(0, "1");
        assert_eq!(answer([compile_shader(&Compiler::new(), &path)?])?, 1);

        let mut shaders = WatchedShaders::new(&Compiler::new(), [&path])?;
        assert_eq!(shaders.reload(answer)?, None);
        edit(0, "2");
        assert_eq!(shaders.reload(answer)?, Some(2));

        edit(0, "three");
        refused(shaders.reload(answer), ErrorKind::Shader, "answer.glsl:2:");
        assert_eq!(shaders.reload(answer)?, None);
        edit(5, "4");
        refused(shaders.reload(answer), ErrorKind::Shader, "binding 5");
        fs::remove_file(&include).unwrap();
        refused(shaders.reload(answer), ErrorKind::Shader, "answer.glsl");

        GraphicsBase::base()?.recreate_device()?;
        assert_eq!(answer(shaders.modules()?)?, 2);
        edit(0, "6");
        assert_eq!(shaders.reload(answer)?, Some(6));
        Ok(())
    });
}
