#version 450
// Adds a draw for each tower whose bounding sphere reaches into a camera's frustum.

layout(local_size_x = 64) in;

layout(push_constant) uniform Camera {
    mat4 world_to_clip;
};

struct Draw {
    uint vertex_count;
    uint instance_count;
    uint first_vertex;
    uint first_instance;
};

layout(binding = 0) readonly buffer Bounds {
    vec4 spheres[];
};

layout(binding = 1) buffer Visible {
    uint count;
    Draw draws[];
};

bool is_visible(vec4 sphere) {
    mat4 rows = transpose(world_to_clip);
    vec4 planes[] = {
        rows[3] + rows[0], rows[3] - rows[0], rows[3] + rows[1], rows[3] - rows[1], rows[2], rows[3] - rows[2]
    };
    for (int side = 0; side < 6; side++) {
        if (dot(planes[side], vec4(sphere.xyz, 1.0)) < -sphere.w * length(planes[side].xyz)) {
            return false;
        }
    }
    return true;
}

void main() {
    uint tower = gl_GlobalInvocationID.x;
    if (tower < spheres.length() && is_visible(spheres[tower])) {
        draws[atomicAdd(count, 1)] = Draw(36, 1, 36 * tower, 0);
    }
}
