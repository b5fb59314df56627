#version 450
// The vertex buffer and each texture show in a channel of their own.
layout(set = 0, binding = 0) uniform sampler2D first;
layout(set = 0, binding = 1) uniform sampler2D second;
layout(set = 0, binding = 2) uniform sampler2D third;
layout(location = 0) flat in vec4 color;
layout(location = 0) out vec4 pixel;

void main() {
    vec2 place = vec2(0.375);
    pixel = vec4(color.r, texture(first, place).g, texture(second, place).b, texture(third, place).a);
}
