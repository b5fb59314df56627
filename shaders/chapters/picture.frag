#version 450
#include "screen.glsl"

layout(binding = 0) uniform sampler2D picture;
layout(location = 0) in vec2 uv;

void main() {
    show(texture(picture, uv).rgb);
}
