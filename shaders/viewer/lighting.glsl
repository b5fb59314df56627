// Set 1: the light that reaches the stage. Include frame.glsl first.

layout(set = 1, binding = 0) uniform samplerCube reflections;
layout(set = 1, binding = 1) uniform samplerCube irradiance;
layout(set = 1, binding = 2) uniform sampler2D reflectance;
layout(set = 1, binding = 3) uniform sampler2DShadow sun_shadow;
layout(set = 1, binding = 4) uniform sampler2D sun_depth;
layout(set = 1, binding = 5) uniform sampler2D underside_depth;
layout(set = 1, binding = 6) uniform sampler2D ground;

// Half the side of the part of the floor that `ground` covers.
const float GROUND_REACH = 2.2;

// A point's texture coordinates and depth in the depth map of a view.
vec3 in_map(uint view, vec3 point) {
    vec3 clip = (frame.views[view] * vec4(point, 1.0)).xyz;
    return vec3(0.5 * clip.xy + 0.5, clip.z);
}

// Directions that never line up, however many are taken.
vec2 spiral(float index) {
    const float GOLDEN_ANGLE = 2.39996323;
    return vec2(cos(GOLDEN_ANGLE * index), sin(GOLDEN_ANGLE * index));
}

// How much of its light the floor gets at a point.
float ground_light(vec2 point) {
    return textureLod(ground, 0.5 * point / GROUND_REACH + 0.5, 0.0).r;
}
