#version 460
#extension GL_EXT_ray_tracing : require
#include "surface.glsl"

layout(location = 0) rayPayloadInEXT Surface surface;

void main() {
    vec3 direction = gl_WorldRayDirectionEXT;
    vec3 sky = mix(vec3(1.3, 0.62, 0.3), vec3(0.05, 0.14, 0.45), 1.0 - exp(-7.0 * abs(direction.y)));
    float to_sun = max(dot(direction, SUN), 0.0);
    surface.color = sky + vec3(1.0, 0.8, 0.5) * (0.6 * pow(to_sun, 12.0) + 40.0 * pow(to_sun, 400.0));
    surface.distance = -1.0;
}
