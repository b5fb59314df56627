// The workload's scene shaders. WebGPU's y axis points up, so positions are mirrored.
var<immediate> push: vec4f;
@group(0) @binding(0) var<uniform> tint: vec4f;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) @interpolate(flat) color: vec4f,
}

fn place(corner_red_green: vec4f) -> Corner {
    let position = push.xy + corner_red_green.xy;
    return Corner(vec4f(position.x, -position.y, 0, 1), vec4f(corner_red_green.zw, push.zw));
}

@vertex
fn plain(@location(0) corner_red_green: vec4f) -> Corner {
    return place(corner_red_green);
}

@vertex
fn mixed(@location(0) corner_red_green: vec4f) -> Corner {
    let corner = place(corner_red_green);
    return Corner(corner.position, abs(corner.color - tint));
}

@fragment
fn fill(corner: Corner) -> @location(0) vec4f {
    return corner.color;
}
