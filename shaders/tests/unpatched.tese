#version 450
layout(quads) in;
layout(location = 1) in vec2 corner[];

void main() {
    gl_Position = vec4(corner[0], 0, 1);
}
