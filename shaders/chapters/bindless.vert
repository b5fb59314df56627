#version 450
#include "quad.glsl"

layout(push_constant) uniform Wall {
    float aspect;
    float seconds;
    uint slots[28];
};

layout(location = 0) out vec2 uv;
layout(location = 1) flat out uint slot;

void main() {
    vec2 cell = vec2(gl_InstanceIndex / 4, gl_InstanceIndex % 4) - vec2(3.0, 1.5);
    // A slow wave runs through the wall.
    float size = 0.44 + 0.035 * sin(1.5 * seconds - 0.7 * (cell.x + cell.y));
    vec2 place = (cell + size * quad_corner()) * min(0.48, 0.275 * aspect);
    gl_Position = vec4(place / vec2(aspect, 1.0), 0.0, 1.0);
    uv = 0.5 + 0.5 * quad_corner();
    slot = slots[gl_InstanceIndex];
}
