#version 450
#include "screen.glsl"
#include "solid.glsl"

void main() {
    show(color * (0.15 + 0.85 * max(dot(normalize(normal), vec3(0.0, 0.8, 0.6)), 0.0)));
}
