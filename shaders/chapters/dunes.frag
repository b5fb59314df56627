#version 450
#include "moment.glsl"
#include "screen.glsl"

void main() {
    vec2 at = place();
    float edge = 2.0 * fwidth(at.y);
    vec3 color = mix(vec3(1.0, 0.5, 0.22), vec3(0.1, 0.07, 0.3), smoothstep(0.0, 1.1, at.y));
    color = mix(color, vec3(1.0, 0.9, 0.65), 1.0 - smoothstep(0.24, 0.24 + edge, distance(at, vec2(0.6, 0.42))));
    for (float dune = 0.0; dune < 6.0; dune++) {
        float x = at.x + 0.02 * seconds * (1.0 + dune * dune) + 4.0 * dune;
        float below = 0.22 - 0.2 * dune + 0.1 * sin(1.7 * x) + 0.04 * sin(3.9 * x + dune) - at.y;
        vec3 sand = mix(vec3(0.8, 0.25, 0.13), vec3(0.03, 0.01, 0.05), pow(dune / 5.0, 0.6));
        color = mix(color, sand * (1.0 - 1.2 * min(below, 0.5)), smoothstep(0.0, edge, below));
    }
    show(color);
}
