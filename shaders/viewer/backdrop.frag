#version 450
// What lies behind the model: a pool of light on the floor, with the shadows in it. It never hides the model.

#include "frame.glsl"
#include "lighting.glsl"

layout(location = 0) in vec2 uv;
layout(location = 0) out vec4 pixel;

const vec3 DARK = vec3(0.046, 0.052, 0.070), POOL = vec3(0.235, 0.245, 0.275);

vec3 unproject(float depth) {
    vec4 point = frame.clip_to_stage * vec4(2.0 * uv - 1.0, depth, 1.0);
    return point.xyz / point.w;
}

void main() {
    vec3 start = unproject(1.0), ray = normalize(unproject(0.01) - start), light = DARK;
    if (ray.y < -1e-4 && start.y > 0.0) {
        vec2 point = start.xz - ray.xz * start.y / ray.y;
        float half_texel = GROUND_REACH / textureSize(ground, 0).x, lit = 0.0;
        for (int i = 0; i < 4; i++) {
            lit += 0.25 * ground_light(point + half_texel * (2.0 * vec2(i & 1, i >> 1) - 1.0));
        }
        float pool = pow(1.0 + 0.28 * dot(point, point), -1.5);
        light = mix(DARK, POOL, pool) * mix(0.16, 1.0, lit);
    }
    pixel = vec4(frame.shown == SHADED ? frame.exposure * light : DARK, 1.0);
}
