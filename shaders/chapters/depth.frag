#version 450
#include "screen.glsl"

layout(constant_id = 1) const float NEAR = 1.0;
layout(constant_id = 2) const float FAR = 2.0;

layout(binding = 0) uniform sampler2D depths;
layout(location = 0) in vec2 uv;

void main() {
    // Perspective crowds depths near 1, so turn them back into distances.
    float away = NEAR * FAR / (FAR - texture(depths, uv).r * (FAR - NEAR));
    float nearness = (FAR - away) / (FAR - NEAR);
    show(vec3(nearness * nearness * nearness));
}
