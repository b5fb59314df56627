#version 450
layout(location = 0) out vec4 pixel;

void main() {
    pixel = vec4(1, 0.5, 0, 1);
}
