#version 460
#extension GL_EXT_ray_tracing : require
#include "surface.glsl"

layout(location = 0) rayPayloadInEXT Surface surface;
layout(shaderRecordEXT) buffer Material {
    vec3 color;
    float metal;
};

void main() {
    vec3 normal = normalize(gl_ObjectRayOriginEXT + gl_HitTEXT * gl_ObjectRayDirectionEXT);
    surface = Surface(color, metal, normal, gl_HitTEXT);
}
