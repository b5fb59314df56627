#version 450

// Clockwise, for a display that is turned.
layout(constant_id = 0) const uint QUARTER_TURNS = 0;

layout(push_constant) uniform Constants {
    vec2 size_in_points;
};

layout(location = 0) in vec2 position;
layout(location = 1) in vec2 in_uv;
layout(location = 2) in vec4 in_tint;

layout(location = 0) out vec2 uv;
layout(location = 1) out vec4 tint;

void main() {
    vec2 place = 2.0 * position / size_in_points - 1.0;
    for (uint turn = 0; turn < QUARTER_TURNS; turn++) {
        place = vec2(-place.y, place.x);
    }
    gl_Position = vec4(place, 0.0, 1.0);
    uv = in_uv;
    tint = in_tint;
}
