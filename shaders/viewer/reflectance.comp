#version 450
// For each angle of view and roughness, the share of light that a surface reflects: x times its F0, plus y.

#include "ggx.glsl"

layout(local_size_x = 4, local_size_y = 4) in;
layout(set = 0, binding = 0, rgba16f) writeonly uniform image2DArray table;

void main() {
    const uint SAMPLES = 256;
    vec2 at = (gl_GlobalInvocationID.xy + 0.5) / imageSize(table).xy, sum = vec2(0.0);
    vec3 v = tilted(at.x, 0.0);
    float a2 = pow(at.y, 4.0);
    for (uint i = 0; i < SAMPLES; i++) {
        vec3 h = microfacet(evenly(i, SAMPLES), at.y), l = reflect(-v, h);
        if (l.z <= 0.0) continue;
        float visibility = 0.5 / (l.z * sqrt(mix(v.z * v.z, 1.0, a2)) + v.z * sqrt(mix(l.z * l.z, 1.0, a2)));
        float fresnel = pow(clamp(1.0 - dot(v, h), 0.0, 1.0), 5.0);
        sum += vec2(1.0 - fresnel, fresnel) * 4.0 * visibility * l.z * dot(v, h) / h.z;
    }
    imageStore(table, ivec3(gl_GlobalInvocationID), vec4(sum / SAMPLES, 0.0, 1.0));
}
