#version 450
#include "screen.glsl"

layout(location = 0) in vec3 color;

void main() {
    show(color);
}
