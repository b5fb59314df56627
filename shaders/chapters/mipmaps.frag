#version 450
#include "moment.glsl"
#include "screen.glsl"
#include "turn.glsl"

layout(binding = 0) uniform sampler2D floor_tile;

const float HORIZON = 0.5;

void main() {
    vec2 at = place();
    // Where this pixel's ray meets the floor. It is sampled outside any branch, which would spoil the derivatives.
    vec2 on_floor = vec2(at.x, 1.6) / max(HORIZON - at.y, 0.001);
    vec3 ground = texture(floor_tile, 0.6 * turn(on_floor + vec2(0.0, 0.5 * seconds), 0.4)).rgb;
    vec3 sky = mix(vec3(1.0, 0.55, 0.3), vec3(0.05, 0.13, 0.4), sqrt(max(at.y - HORIZON, 0.0) / (1.0 - HORIZON)));
    show(at.y < HORIZON ? ground : sky);
}
