#version 450
// One mip level of a cube map: a photographer's studio, as a surface of some roughness sees it.

#include "ggx.glsl"

layout(local_size_x = 4, local_size_y = 4) in;
layout(set = 0, binding = 0, rgba16f) writeonly uniform image2DArray faces;
layout(push_constant) uniform Options {
    vec3 to_sun;
    // Negative for a matte surface.
    float roughness;
    uint samples;
};

// How much of a ray meets a lamp. `blur` stands for the rays that are not taken.
float softbox(vec3 ray, vec3 center, vec2 half_size, float blur) {
    vec3 forward = normalize(center), right = normalize(cross(forward, vec3(0.0, 1.0, 0.0)));
    vec2 at = vec2(dot(ray, right), dot(ray, cross(right, forward))) / max(dot(ray, forward), 1e-3);
    vec2 inside = smoothstep(-blur, blur, half_size - abs(at)) - smoothstep(-blur, blur, -half_size - abs(at));
    return inside.x * inside.y * (1.1 - 0.25 * min(dot(at / half_size, at / half_size), 1.0));
}

vec3 studio(vec3 ray, float blur) {
    vec3 floor_color = vec3(0.27, 0.27, 0.29) * (0.3 + 0.7 * smoothstep(0.0, 0.5, -ray.y));
    vec3 walls = mix(vec3(0.11, 0.12, 0.15), vec3(0.46, 0.47, 0.50), smoothstep(0.0, 0.75, ray.y));
    return mix(floor_color, walls, smoothstep(-blur, blur, ray.y))
        + vec3(3.4, 3.25, 3.0) * softbox(ray, to_sun, vec2(0.36, 0.26), blur)
        + vec3(2.6, 2.9, 3.4) * softbox(ray, vec3(1.0, 0.3, 0.15), vec2(0.13, 0.5), blur)
        + vec3(3.4, 3.3, 3.2) * softbox(ray, vec3(-0.35, 0.45, -1.0), vec2(0.6, 0.1), blur)
        + vec3(1.3, 1.25, 1.2) * softbox(ray, vec3(0.15, 0.22, 1.0), vec2(0.55, 0.2), blur);
}

// Faces come in the order +X, -X, +Y, -Y, +Z, -Z.
vec3 texel_direction() {
    vec2 p = 2.0 * (gl_GlobalInvocationID.xy + 0.5) / imageSize(faces).xy - 1.0;
    vec3 directions[6] = {
        {1.0, -p.y, -p.x}, {-1.0, -p.y, p.x}, {p.x, 1.0, p.y}, {p.x, -1.0, -p.y}, {p.x, -p.y, 1.0}, {-p.x, -p.y, -1.0},
    };
    return normalize(directions[gl_GlobalInvocationID.z]);
}

void main() {
    vec3 n = texel_direction(), tangent = normalize(cross(vec3(0.0, 1.0, 0.0), n));
    mat3 around = mat3(tangent, cross(n, tangent), n);
    float blur = max(2.5 / imageSize(faces).x, 7.0 * roughness * roughness * inversesqrt(float(samples)));

    vec4 sum = vec4(0.0);
    for (uint i = 0; i < samples; i++) {
        vec2 point = evenly(i, samples);
        bool is_matte = roughness < 0.0;
        vec3 ray = is_matte ? tilted(sqrt(point.x), point.y) : reflect(vec3(0, 0, -1), microfacet(point, roughness));
        sum += vec4(studio(around * ray, min(blur, 0.25)), 1.0) * (is_matte ? 1.0 : max(ray.z, 0.0));
    }
    imageStore(faces, ivec3(gl_GlobalInvocationID), sum / sum.a);
}
