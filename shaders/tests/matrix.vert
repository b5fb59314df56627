#version 450
layout(location = 0) in vec4 position;
layout(location = 1) in mat4 model;

void main() {
    gl_Position = model * position;
}
