#version 450
#extension GL_EXT_buffer_reference_uvec2 : require
#include "quad.glsl"
#include "turn.glsl"

// A pointer, made from an address. No descriptor leads to any of the buffers.
layout(buffer_reference, std430, buffer_reference_align = 16) readonly buffer Branch {
    uvec2 parent;
    float angle;
    float size;
    vec3 color;
    uint depth;
};
layout(buffer_reference, std430, buffer_reference_align = 8) readonly buffer Branches {
    uvec2 all[];
};

layout(push_constant) uniform Tree {
    Branches branches;
    float aspect;
    float seconds;
};

layout(location = 0) out vec3 color;

void main() {
    uvec2 branch = branches.all[gl_InstanceIndex];
    color = Branch(branch).color;
    vec2 corner = quad_corner();
    vec2 point = vec2(corner.x * (0.055 + 0.011 * Branch(branch).depth + 0.012 * corner.y), 0.51 * corner.y - 0.51);
    point *= Branch(branch).size;
    // Each branch grows from its parent's tip, and the wind bends all of them.
    for (uint left = Branch(branch).depth; left > 0; left--) {
        point = turn(point, Branch(branch).angle + 0.004 * left * sin(1.3 * seconds + 0.4 * left));
        branch = Branch(branch).parent;
        point.y -= Branch(branch).size;
    }
    gl_Position = vec4(point.x / aspect, point.y + 1.0, 0.0, 1.0);
}
