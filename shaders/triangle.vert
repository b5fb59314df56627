#version 450

// Clockwise, for a display that is turned.
layout(constant_id = 0) const uint QUARTER_TURNS = 0;

const vec2 POSITIONS[3] = {{0.0, -0.5}, {0.5, 0.5}, {-0.5, 0.5}};
const vec3 COLORS[3] = {{1.0, 0.0, 0.0}, {0.0, 1.0, 0.0}, {0.0, 0.0, 1.0}};

layout(location = 0) out vec3 light;

void main() {
    vec2 position = POSITIONS[gl_VertexIndex];
    for (uint turn = 0; turn < QUARTER_TURNS; turn++) {
        position = vec2(-position.y, position.x);
    }
    gl_Position = vec4(position, 0.0, 1.0);
    light = COLORS[gl_VertexIndex];
}
