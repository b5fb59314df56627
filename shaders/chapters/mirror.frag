#version 450
#include "screen.glsl"
#include "solid.glsl"

layout(push_constant) uniform Camera {
    layout(offset = 64) mat4 clip_to_world;
};

layout(binding = 0) uniform samplerCube sky;

void main() {
    // The eye is the one point that a perspective projection sends to w = 0 on its axis.
    vec3 eye = clip_to_world[2].xyz / clip_to_world[2].w;
    show(color * (0.03 + texture(sky, reflect(position - eye, normalize(normal))).rgb));
}
