#version 450
// From the scene's light to what a display can show.

#include "../chapters/screen.glsl"

layout(set = 0, binding = 0) uniform sampler2D scene;
layout(push_constant) uniform Options { bool is_shaded; };

layout(location = 0) in vec2 uv;

// Khronos's PBR Neutral curve. Base colours come out as they were authored, and only highlights are compressed.
vec3 neutral(vec3 light) {
    const float REFLECTED = 0.04, KNEE = 0.76, FADE = 0.15;
    float least = min(min(light.r, light.g), light.b);
    light -= least < 2.0 * REFLECTED ? least - least * least / (4.0 * REFLECTED) : REFLECTED;

    float peak = max(max(light.r, light.g), light.b);
    if (peak <= KNEE) return light;
    float compressed = 1.0 - (1.0 - KNEE) * (1.0 - KNEE) / (peak + 1.0 - 2.0 * KNEE);
    return compressed * mix(vec3(1.0), light / peak, 1.0 / (FADE * (peak - compressed) + 1.0));
}

// Up to half a step of the 8-bit image, either way, which breaks up the bands of a slow gradient.
vec3 dither(vec3 light) {
    float noise = fract(dot(uv * textureSize(scene, 0), vec2(0.75487767, 0.56984029))) - 0.5;
    return light + noise * 2.0 * sqrt(light) / 255.0;
}

void main() {
    vec3 light = max(textureLod(scene, uv, 0.0).rgb, 0.0);
    show(is_shaded ? dither(neutral(light)) : light);
}
