#version 460
#extension GL_EXT_ray_tracing : require
#include "surface.glsl"

layout(location = 0) rayPayloadInEXT Surface surface;

void main() {
    vec2 point = (gl_WorldRayOriginEXT + gl_HitTEXT * gl_WorldRayDirectionEXT).xz;
    vec2 cell = floor(mat2(0.8, 0.6, -0.6, 0.8) * point * 1.2);
    // Far tiles fade to their mean, which keeps them from flickering.
    float shade = mix(0.5, mod(cell.x + cell.y, 2.0), exp(-0.006 * dot(point, point)));
    surface = Surface(mix(vec3(0.03, 0.035, 0.06), vec3(0.5, 0.46, 0.42), shade), 0.1, vec3(0.0, 1.0, 0.0), gl_HitTEXT);
}
