#version 450
// The vertices alone say where a draw lands, and in which colour.
layout(location = 0) in vec4 corner_red_green;
layout(location = 0) flat out vec4 color;

void main() {
    gl_Position = vec4(corner_red_green.xy, 0, 1);
    color = vec4(corner_red_green.zw, 0, 1);
}
