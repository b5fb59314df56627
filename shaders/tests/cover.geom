#version 450
// Turns a point into a triangle that covers the second viewport.
layout(points) in;
layout(triangle_strip, max_vertices = 3) out;

void main() {
    for (int i = 0; i < 3; i++) {
        gl_Position = vec4(i / 2 * 4 - 1, i % 2 * 4 - 1, 0, 1);
        gl_ViewportIndex = 1;
        EmitVertex();
    }
}
