#version 450
#include "quad.glsl"

layout(push_constant) uniform Dab {
    vec2 center;
    vec2 radius;
    vec3 paint;
};

layout(location = 0) out vec3 color;
layout(location = 1) out vec2 from_center;

void main() {
    from_center = quad_corner();
    gl_Position = vec4(center + from_center * radius, 0.0, 1.0);
    color = paint;
}
