#version 450
layout(location = 0, index = 0) out vec4 color;
layout(location = 0, index = 1) out vec4 factor;

void main() {
    color = vec4(1);
    factor = vec4(0, 0, 1, 1);
}
