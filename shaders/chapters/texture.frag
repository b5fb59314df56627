#version 450
#include "moment.glsl"
#include "screen.glsl"
#include "turn.glsl"

layout(binding = 0) uniform sampler2D tile;

void main() {
    show(texture(tile, 0.5 + turn(place(), 0.3 + 0.1 * seconds) * (0.55 + 0.25 * sin(0.5 * seconds))).rgb);
}
