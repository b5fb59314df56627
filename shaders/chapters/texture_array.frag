#version 450
#include "screen.glsl"

layout(binding = 0) uniform sampler2DArray tiles;
layout(location = 0) in vec3 uv_layer;

void main() {
    show(texture(tiles, uv_layer).rgb);
}
