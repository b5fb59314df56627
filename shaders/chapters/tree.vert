#version 450
#extension GL_EXT_buffer_reference : require
#include "quad.glsl"
#include "turn.glsl"

// A pointer. No descriptor leads to any of the buffers.
layout(buffer_reference) buffer Branch;
layout(buffer_reference, std430, buffer_reference_align = 16) readonly buffer Branch {
    Branch parent;
    float angle;
    float size;
    vec3 color;
    uint depth;
};
layout(buffer_reference, std430, buffer_reference_align = 8) readonly buffer Branches {
    Branch all[];
};

layout(push_constant) uniform Tree {
    Branches branches;
    float aspect;
    float seconds;
};

layout(location = 0) out vec3 color;

void main() {
    Branch branch = branches.all[gl_InstanceIndex];
    color = branch.color;
    vec2 corner = quad_corner();
    vec2 point = vec2(corner.x * (0.055 + 0.011 * branch.depth + 0.012 * corner.y), 0.51 * corner.y - 0.51);
    point *= branch.size;
    // Each branch grows from its parent's tip, and the wind bends all of them.
    for (uint left = branch.depth; left > 0; left--) {
        point = turn(point, branch.angle + 0.004 * left * sin(1.3 * seconds + 0.4 * left));
        branch = branch.parent;
        point.y -= branch.size;
    }
    gl_Position = vec4(point.x / aspect, point.y + 1.0, 0.0, 1.0);
}
