#version 460
#extension GL_EXT_mesh_shader : require
#include "screen.glsl"

layout(location = 0) in float distance_to_eye;
layout(location = 1) perprimitiveEXT in vec3 color;

void main() {
    float clearness = 1.0 - smoothstep(4.0, 17.0, distance_to_eye);
    show(mix(vec3(0.006, 0.008, 0.02), color, clearness * clearness));
}
