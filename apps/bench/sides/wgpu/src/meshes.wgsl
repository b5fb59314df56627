// The workload's mesh shaders. WebGPU's y axis points up, so positions are mirrored.
var<immediate> matrix: mat4x4f;
@group(0) @binding(0) var<uniform> placement: vec4f;

@group(0) @binding(0) var first: texture_2d<f32>;
@group(0) @binding(1) var second: texture_2d<f32>;
@group(0) @binding(2) var third: texture_2d<f32>;
@group(0) @binding(3) var nearest: sampler;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) color: vec4f,
}

fn place(corner_red_green: vec4f, origin_blue_alpha: vec4f) -> Corner {
    let position = origin_blue_alpha.xy + corner_red_green.xy;
    return Corner(vec4f(position.x, -position.y, 0, 1), vec4f(corner_red_green.zw, origin_blue_alpha.zw));
}

@vertex
fn placed(@location(0) corner_red_green: vec4f) -> Corner {
    return place(corner_red_green, vec4f(0, 0, 0, 1));
}

@vertex
fn pushed(@location(0) corner_red_green: vec4f) -> Corner {
    return place(corner_red_green, matrix * vec4f(1));
}

@vertex
fn offset(@location(0) corner_red_green: vec4f) -> Corner {
    return place(corner_red_green, placement);
}

@fragment
fn fill(corner: Corner) -> @location(0) vec4f {
    return corner.color;
}

@fragment
fn textured(corner: Corner) -> @location(0) vec4f {
    let at = vec2f(0.375);
    return vec4f(
        corner.color.r,
        textureSample(first, nearest, at).g,
        textureSample(second, nearest, at).b,
        textureSample(third, nearest, at).a,
    );
}
