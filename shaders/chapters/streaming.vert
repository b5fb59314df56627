#version 450
#include "quad.glsl"
#include "turn.glsl"

layout(push_constant) uniform Tile {
    float aspect;
    float age;
    float place;
};

layout(location = 0) out vec2 uv;

const ivec2 WALL = ivec2(7, 4);

void main() {
    // A new tile grows and turns into its place.
    float unsettled = pow(1.0 - clamp(0.15 + 0.9 * age, 0.0, 1.0), 2.0);
    vec2 cell = vec2(int(place) % WALL.x, int(place) / WALL.x) - 0.5 * vec2(WALL - 1);
    vec2 corner = turn(quad_corner(), 1.2 * unsettled) * 0.47 * (1.0 - unsettled);
    float side = 1.92 * min(aspect / WALL.x, 1.0 / WALL.y);
    gl_Position = vec4((cell + corner) * side / vec2(aspect, 1.0), 0.0, 1.0);
    uv = 0.5 + 0.5 * quad_corner();
}
