#version 450
// One triangle that covers the viewport, at the far plane.

// Clockwise, for a display that is turned.
layout(constant_id = 0) const uint QUARTER_TURNS = 0;

layout(location = 0) out vec2 uv;

void main() {
    uv = vec2(gl_VertexIndex & 1, gl_VertexIndex >> 1) * 2.0;
    vec2 position = 2.0 * uv - 1.0;
    for (uint turn = 0; turn < QUARTER_TURNS; turn++) {
        position = vec2(-position.y, position.x);
    }
    gl_Position = vec4(position, 0.0, 1.0);
}
