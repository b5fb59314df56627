#version 450
#include "screen.glsl"

// True on an HDR10 surface. An scRGB surface takes linear light as it is.
layout(constant_id = 1) const bool ENCODES_PQ = false;
// How many nits one unit of light is on an HDR10 surface: the same as in scRGB.
const float WHITE_NITS = 80.0;

layout(location = 0) in vec2 uv;

vec3 encode_hdr10(vec3 light) {
    const mat3 to_bt2020 = mat3(0.6274, 0.0691, 0.0164, 0.3293, 0.9195, 0.0880, 0.0433, 0.0114, 0.8956);
    vec3 power = pow(to_bt2020 * light * WHITE_NITS / 10000.0, vec3(2610.0 / 16384.0));
    return pow((0.8359375 + 18.8515625 * power) / (1.0 + 18.6875 * power), vec3(78.84375));
}

vec3 decode_srgb(vec3 code) {
    return mix(pow((code + 0.055) / 1.055, vec3(2.4)), code / 12.92, lessThanEqual(code, vec3(0.04045)));
}

vec3 band(int row, float x) {
    const vec3 red = vec3(1.0, 0.0, 0.1), green = vec3(0.0, 1.0, 0.6);
    float stair = floor(x * 11.0) / 10.0;
    switch (row) {
    case 0: return vec3(stair); // Even steps of light.
    case 1: return decode_srgb(vec3(stair)); // Even steps of sRGB code, which look even.
    case 2: return mix(decode_srgb(red), decode_srgb(green), x); // Mixed as light.
    case 3: return decode_srgb(mix(red, green, x)); // Mixed as code, which sags in the middle.
    default: return vec3(1.0, 0.42, 0.12) * exp2(8.0 * stair - 4.0); // Past white from the middle on.
    }
}

void main() {
    vec2 at = (uv - 0.04) / 0.92 * vec2(1.0, 5.0);
    bool is_in_band = at.x > 0.0 && at.x < 1.0 && at.y > 0.0 && at.y < 5.0 && abs(fract(at.y) - 0.5) < 0.44;
    vec3 light = is_in_band ? band(int(at.y), at.x) : vec3(0.006, 0.008, 0.02);
    show(ENCODES_PQ ? encode_hdr10(light) : light);
}
