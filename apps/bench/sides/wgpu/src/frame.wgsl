// The workload's frame shaders. WebGPU's y axis points up, so positions are mirrored.
struct Push {
    seed: u32,
    steps: u32,
}
var<immediate> push: Push;

@vertex
fn triangle(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
    // A local array would get a stride in the SPIR-V, which the validation layer rejects.
    let corners = mat3x2f(vec2f(0, 0.5), vec2f(-0.5, -0.5), vec2f(0.5, -0.5));
    return vec4f(corners[index], 0, 1);
}

@fragment
fn fill(@builtin(position) position: vec4f) -> @location(0) vec4f {
    var noise = push.seed + u32(position.x) + 64u * u32(position.y);
    for (var done = 0u; done < push.steps; done++) {
        noise = (noise ^ (noise >> 15u)) * 2654435761u;
    }
    return vec4f(unpack4x8unorm(noise).rgb, 1);
}
