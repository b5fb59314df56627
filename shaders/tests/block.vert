#version 450
// Covers the screen, and passes a block whose members have their own locations.
out Shade {
    layout(location = 3) vec2 red_green;
    layout(location = 1) float blue[2];
} shade;

void main() {
    gl_Position = vec4(gl_VertexIndex / 2 * 4 - 1, gl_VertexIndex % 2 * 4 - 1, 0, 1);
    shade.red_green = vec2(0, 1);
    shade.blue = float[](0, 1);
}
