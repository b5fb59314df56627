#version 450
// Passes two corners of a rectangle on, in a per-patch array.
layout(vertices = 1) out;
layout(location = 0) patch out vec2 corners[2];

void main() {
    corners = vec2[](gl_in[0].gl_Position.xy, gl_in[1].gl_Position.xy);
    gl_TessLevelOuter = float[](2, 2, 2, 2);
    gl_TessLevelInner = float[](2, 2);
}
