#version 450
#include "moment.glsl"
#include "turn.glsl"

layout(binding = 0) uniform sampler2D sprite;
layout(location = 0) out vec4 texel;

void main() {
    texel = texture(sprite, 0.5 + 0.55 * turn(place(), 0.2 * seconds) / min(aspect, 1.0));
}
