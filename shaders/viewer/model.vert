#version 450
// Morphs a vertex, skins it, and puts it on the stage. An attribute that a primitive lacks is all zeros.

#include "frame.glsl"

const uint NONE = 0xFFFFFFFF;

struct Morph {
    // Where the offsets of positions, normals and tangents start in `offsets`, or NONE.
    uvec3 starts;
    float weight;
};

layout(set = 0, binding = 1) readonly buffer Joints { mat4 joints[]; };
layout(set = 0, binding = 2) readonly buffer Morphs { Morph morphs[]; };
layout(set = 3, binding = 0) readonly buffer Offsets { float offsets[]; };

layout(push_constant) uniform Draw {
    mat4 world;
    uint view;
    uint first_joint;
    uint first_morph;
    uint end_morph;
    bool has_colors;
} draw;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 tangent;
layout(location = 3) in vec4 color;
layout(location = 4) in vec2 tex_coord_0;
layout(location = 5) in vec2 tex_coord_1;
layout(location = 6) in vec4 joints_0;
layout(location = 7) in vec4 weights_0;
layout(location = 8) in vec4 joints_1;
layout(location = 9) in vec4 weights_1;

layout(location = 0) out vec3 stage_position;
layout(location = 1) out vec3 stage_normal;
layout(location = 2) out vec4 stage_tangent;
layout(location = 3) out vec4 vertex_color;
layout(location = 4) out vec4 tex_coords;

vec3 offset(uint start) {
    if (start == NONE) return vec3(0.0);
    uint at = start + 3 * gl_VertexIndex;
    return vec3(offsets[at], offsets[at + 1], offsets[at + 2]);
}

mat4 mix_joints(vec4 indices, vec4 weights) {
    uvec4 at = draw.first_joint + uvec4(indices);
    return weights.x * joints[at.x] + weights.y * joints[at.y] + weights.z * joints[at.z] + weights.w * joints[at.w];
}

vec3 direction(vec3 vector) {
    return dot(vector, vector) > 0.0 ? normalize(vector) : vector;
}

void main() {
    vec3 p = position, n = normal, t = tangent.xyz;
    for (uint i = draw.first_morph; i < draw.end_morph; i++) {
        p += morphs[i].weight * offset(morphs[i].starts.x);
        n += morphs[i].weight * offset(morphs[i].starts.y);
        t += morphs[i].weight * offset(morphs[i].starts.z);
    }

    mat4 world = draw.world;
    if (draw.first_joint != NONE) {
        // Weights that were rounded to bytes do not quite add up to 1.
        float total = max(dot(weights_0 + weights_1, vec4(1.0)), 1e-6);
        world = mix_joints(joints_0, weights_0 / total);
        if (weights_1 != vec4(0.0)) world += mix_joints(joints_1, weights_1 / total);
    }
    mat4 matrix = frame.world_to_stage * world;

    // The cofactors do for normals what the inverse transpose does, and exist even where a scale is zero.
    mat3 m = mat3(matrix);
    mat3 cofactors = mat3(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    float handedness = dot(m[0], cofactors[0]) < 0.0 ? -1.0 : 1.0;

    stage_position = (matrix * vec4(p, 1.0)).xyz;
    stage_normal = handedness * direction(cofactors * n);
    stage_tangent = vec4(direction(m * t), handedness * tangent.w);
    vertex_color = draw.has_colors ? color : vec4(1.0);
    tex_coords = vec4(tex_coord_0, tex_coord_1);
    gl_Position = frame.views[draw.view] * vec4(stage_position, 1.0);
    gl_PointSize = 2.0;
}
