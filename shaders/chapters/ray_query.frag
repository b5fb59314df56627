#version 460
#extension GL_EXT_ray_query : require
#include "screen.glsl"
#include "moment.glsl"
#include "camera_ray.glsl"

layout(binding = 0) uniform accelerationStructureEXT scene;

const vec3 EYE = vec3(2.4, 2.7, 5.4), SUN = normalize(vec3(-0.75, 0.62, 0.12));
const vec3 SUNLIGHT = vec3(2.3, 1.8, 1.25), SKYLIGHT = vec3(0.16, 0.22, 0.38), HAZE = vec3(0.008, 0.012, 0.035);

bool is_blocked(vec3 from, vec3 direction) {
    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, gl_RayFlagsTerminateOnFirstHitEXT, 0xFF, from, 0.002, direction, 20.0);
    while (rayQueryProceedEXT(query)) {}
    return rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT;
}

vec3 light_along(vec3 direction, vec2 on_sun) {
    // The floor is the plane y = 0, and needs no geometry.
    float distance = direction.y < 0.0 ? min(-EYE.y / direction.y, 60.0) : 60.0;
    vec3 normal = vec3(0.0, 1.0, 0.0), color = vec3(0.5, 0.45, 0.4);

    rayQueryEXT query;
    rayQueryInitializeEXT(query, scene, gl_RayFlagsNoneEXT, 0xFF, EYE, 0.0, direction, distance);
    while (rayQueryProceedEXT(query)) {}
    if (rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT) {
        distance = rayQueryGetIntersectionTEXT(query, true);
        color = unpackUnorm4x8(rayQueryGetIntersectionInstanceCustomIndexEXT(query, true)).rgb;
        // Two triangles make a face, and the faces go by axis.
        int axis = rayQueryGetIntersectionPrimitiveIndexEXT(query, true) / 2 % 3;
        normal = normalize(rayQueryGetIntersectionObjectToWorldEXT(query, true)[axis]);
        normal = faceforward(normal, direction, normal);
    }
    vec3 point = EYE + distance * direction, to_sun = normalize(SUN + 0.012 * vec3(0.0, on_sun));
    float facing = dot(normal, to_sun), pool = exp(-0.035 * dot(point.xz, point.xz));
    float sun = facing > 0.0 && pool > 0.002 && !is_blocked(point, to_sun) ? facing : 0.0;
    vec3 bounced = vec3(0.4, 0.3, 0.2) * (0.5 - 0.5 * normal.y);
    return mix(HAZE, color * (sun * SUNLIGHT + SKYLIGHT + bounced), pool);
}

void main() {
    vec2 pixel_size = fwidth(place());
    vec3 light = vec3(0.0);
    for (int index = 0; index < 4; index++) {
        vec3 direction = camera_ray(EYE, vec3(0.85, 1.4, 0.0), place() + SAMPLES[index] * pixel_size);
        light += tone_map(light_along(direction, SAMPLES[index]));
    }
    show(light / 4.0);
}
