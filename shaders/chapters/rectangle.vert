#version 450
#include "quad.glsl"
#include "turn.glsl"

layout(push_constant) uniform Rectangle {
    vec2 center;
    vec2 half_size;
    vec3 fill;
    float angle;
    float depth;
};

layout(location = 0) out vec3 color;

void main() {
    gl_Position = vec4(center + turn(quad_corner() * half_size, angle), depth, 1.0);
    color = fill;
}
