#version 450
#include "quad.glsl"
#include "turn.glsl"

layout(push_constant) uniform Moment {
    float aspect;
    float seconds;
};

layout(location = 0) out vec3 uv_layer;

void main() {
    vec2 center = (vec2(gl_InstanceIndex % 3, gl_InstanceIndex / 3) - vec2(1.0, 0.5)) * vec2(2.0 / 3.0, 0.96);
    vec2 corner = turn(quad_corner(), 0.08 * sin(seconds + 2.0 * gl_InstanceIndex)) * min(0.41, 0.3 * aspect);
    gl_Position = vec4(center + corner / vec2(aspect, 1.0), 0.0, 1.0);
    uv_layer = vec3(0.5 + 0.5 * quad_corner(), gl_InstanceIndex);
}
