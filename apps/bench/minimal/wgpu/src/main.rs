//! A triangle in a window of fixed size, in wgpu. The benchmark times its clean build.

use std::error::Error;

const SIZE: u32 = 512;
const SHADERS: &str = "
    @vertex fn corner(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
        return vec4f(array(vec2f(0, 0.5), vec2f(-0.5, -0.5), vec2f(0.5, -0.5))[index], 0, 1);
    }
    @fragment fn fill() -> @location(0) vec4f {
        return vec4f(1, 0.5, 0, 1);
    }";

fn main() -> Result<(), Box<dyn Error>> {
    let mut glfw = glfw::init_no_callbacks()?;
    glfw.window_hint(glfw::WindowHint::ClientApi(glfw::ClientApiHint::NoApi));
    glfw.window_hint(glfw::WindowHint::Resizable(false));
    let (mut window, _) = glfw.create_window(SIZE, SIZE, "triangle", glfw::WindowMode::Windowed).ok_or("no window")?;

    let instance = wgpu::Instance::default();
    let surface = instance.create_surface(window.render_context())?;
    let options = wgpu::RequestAdapterOptions { compatible_surface: Some(&surface), ..Default::default() };
    let adapter = pollster::block_on(instance.request_adapter(&options))?;
    let (device, queue) = pollster::block_on(adapter.request_device(&Default::default()))?;
    let config = surface.get_default_config(&adapter, SIZE, SIZE).ok_or("the adapter cannot present")?;
    surface.configure(&device, &config);

    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(SHADERS.into()),
    });
    let targets = &[Some(config.format.into())];
    let pipeline = device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
        label: None,
        layout: None,
        vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers: &[] },
        fragment: Some(wgpu::FragmentState {
            module,
            entry_point: None,
            compilation_options: Default::default(),
            targets,
        }),
        primitive: Default::default(),
        depth_stencil: None,
        multisample: Default::default(),
        multiview_mask: None,
        cache: None,
    });

    while !window.should_close() {
        glfw.poll_events();
        let wgpu::CurrentSurfaceTexture::Success(image) = surface.get_current_texture() else {
            surface.configure(&device, &config);
            continue;
        };
        let view = &image.texture.create_view(&Default::default());
        let attachment =
            wgpu::RenderPassColorAttachment { view, depth_slice: None, resolve_target: None, ops: Default::default() };
        let mut encoder = device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(attachment)],
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.draw(0..3, 0..1);
        drop(pass);
        queue.submit([encoder.finish()]);
        queue.present(image);
    }
    Ok(())
}
