#version 450

layout(location = 0) in vec3 color;
layout(location = 1) in vec2 from_center;
layout(location = 0) out vec4 premultiplied;

void main() {
    premultiplied = vec4(color, 1.0) * (1.0 - smoothstep(0.6, 1.0, length(from_center)));
}
