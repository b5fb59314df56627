#version 450
#include "screen.glsl"

layout(push_constant) uniform Camera {
    layout(offset = 64) mat4 clip_to_world;
};

layout(binding = 0) uniform samplerCube sky;
layout(location = 0) in vec2 uv;

void main() {
    vec4 near = clip_to_world * vec4(2.0 * uv - 1.0, 0.0, 1.0), far = clip_to_world * vec4(2.0 * uv - 1.0, 1.0, 1.0);
    show(texture(sky, far.xyz / far.w - near.xyz / near.w).rgb);
}
