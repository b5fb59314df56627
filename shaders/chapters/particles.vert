#version 450
#include "quad.glsl"
#include "turn.glsl"

layout(push_constant) uniform Moment {
    float aspect;
    float seconds;
};

layout(location = 0) in vec2 position;
layout(location = 1) in float size;
layout(location = 2) in vec3 star_color;

layout(location = 0) out vec3 color;
layout(location = 1) out vec2 from_center;

void main() {
    from_center = quad_corner();
    vec2 tilted = turn(position * vec2(1.6, 0.85), -0.25);
    gl_Position = vec4((tilted + from_center * size) / vec2(aspect, 1.0), 0.0, 1.0);
    color = star_color;
}
