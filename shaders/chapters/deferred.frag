#version 450
#include "screen.glsl"

layout(push_constant) uniform Moment {
    float aspect;
    float seconds;
};

layout(input_attachment_index = 0, binding = 0) uniform subpassInput g_color;
layout(input_attachment_index = 1, binding = 1) uniform subpassInput g_normal;
layout(input_attachment_index = 2, binding = 2) uniform subpassInput g_position;

layout(location = 0) in vec2 uv;

const int LAMPS = 12;

void main() {
    vec3 normal = subpassLoad(g_normal).xyz, position = subpassLoad(g_position).xyz;
    vec3 light = vec3(0.01, 0.012, 0.03);
    for (int lamp = 0; lamp < LAMPS; lamp++) {
        float hue = 6.2831853 * lamp / LAMPS, is_outer = lamp % 2;
        float angle = hue + seconds * (0.5 - 0.8 * is_outer);
        vec3 to_lamp = vec3(cos(angle), 0.0, sin(angle)) * (2.4 + 2.8 * is_outer) + vec3(0.0, 1.5, 0.0) - position;
        vec3 tint = 0.5 + 0.5 * cos(hue + vec3(0.0, 2.1, 4.2));
        light += 3.6 * tint * tint * max(dot(normal, to_lamp), 0.0) / pow(0.3 + dot(to_lamp, to_lamp), 2.0);
    }
    show(1.0 - exp(-1.6 * light * subpassLoad(g_color).rgb));
}
