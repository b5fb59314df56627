#version 450
#include "turn.glsl"

// For each vertex.
layout(location = 0) in vec2 position;
layout(location = 1) in float shade;
// For each instance.
layout(location = 2) in vec3 radius_angle_size;
layout(location = 3) in vec3 petal_color;

layout(location = 0) out vec3 color;

void main() {
    vec2 outwards = vec2(radius_angle_size.x, 0.0) + position * radius_angle_size.z;
    gl_Position = vec4(turn(outwards, radius_angle_size.y), 0.0, 1.0);
    color = petal_color * shade;
}
