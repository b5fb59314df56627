#version 450
#include "solid.glsl"

layout(location = 0) out vec4 g_color;
layout(location = 1) out vec4 g_normal;
layout(location = 2) out vec4 g_position;

void main() {
    g_color = vec4(color, 1.0);
    g_normal = vec4(normalize(normal), 0.0);
    g_position = vec4(position, 1.0);
}
