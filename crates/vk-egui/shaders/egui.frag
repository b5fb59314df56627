#version 450

// egui's colours are sRGB codes, multiplied by their alpha, and it expects them to be blended as codes.

// The values of `Encoding`.
const uint LINEAR = 0, SRGB = 1, HDR10 = 2;
layout(constant_id = 0) const uint ENCODING = LINEAR;

// The bits of `texture_flags`. egui's own textures have none.
const uint HOLDS_LIGHT = 1, HAS_STRAIGHT_ALPHA = 2, IS_OPAQUE = 4;

layout(push_constant) uniform Constants {
    layout(offset = 8) uint texture_flags;
    // The colour of the theme's panels.
    uint backdrop;
};

layout(set = 0, binding = 0) uniform sampler2D picture;

layout(location = 0) in vec2 uv;
layout(location = 1) in vec4 tint;

layout(location = 0) out vec4 color;

const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);

vec3 encode_srgb(vec3 light) {
    return mix(12.92 * light, 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, greaterThan(light, vec3(0.0031308)));
}

vec3 decode_srgb(vec3 code) {
    return mix(code / 12.92, pow((code + 0.055) / 1.055, vec3(2.4)), greaterThan(code, vec3(0.04045)));
}

// BT.2020 primaries and the PQ curve, with white at 203 of its 10,000 nits.
vec3 encode_hdr10(vec3 light) {
    const mat3 TO_BT2020 = mat3(0.6274, 0.0691, 0.0164, 0.3293, 0.9195, 0.0880, 0.0433, 0.0114, 0.8956);
    vec3 power = pow(TO_BT2020 * light * 0.0203, vec3(0.1593017578125));
    return pow((0.8359375 + 18.8515625 * power) / (1.0 + 18.6875 * power), vec3(78.84375));
}

vec4 texel() {
    vec4 value = texture(picture, uv);
    if (texture_flags == 0) {
        return value;
    }
    float alpha = (texture_flags & IS_OPAQUE) != 0 ? 1.0 : clamp(value.a, 0.0, 1.0);
    vec3 straight = max(value.rgb, 0.0) / ((texture_flags & HAS_STRAIGHT_ALPHA) != 0 ? 1.0 : max(alpha, 1e-6));
    return vec4(((texture_flags & HOLDS_LIGHT) != 0 ? encode_srgb(straight) : straight) * alpha, alpha);
}

// Blending light gives `color + kept * beneath`, which is a line where blending codes gives a curve. This line meets
// the curve at the backdrop, and for greys at white or black too, so text has the same weight on every target.
vec4 blend_as_codes(vec4 code) {
    vec3 near = unpackUnorm4x8(backdrop).rgb;
    vec3 near_light = decode_srgb(near);
    float far = dot(LUMINANCE, near) < 0.5 ? 1.0 : 0.0;
    vec3 over_near = decode_srgb(code.rgb + (1.0 - code.a) * near);
    vec3 over_far = decode_srgb(code.rgb + (1.0 - code.a) * far);
    float kept = dot(LUMINANCE, over_far - over_near) / dot(LUMINANCE, far - near_light);
    // No channel may need negative light.
    vec3 most = (over_near + 1e-6) / (near_light + 1e-6);
    kept = clamp(min(kept, min(most.r, min(most.g, most.b))), 0.0, 1.0);
    // A shadow adds no light.
    vec3 added = code.rgb == vec3(0.0) ? vec3(0.0) : over_near - kept * near_light;
    return vec4(max(added, 0.0), 1.0 - kept);
}

void main() {
    // With several samples, a pixel's centre may lie outside its triangle.
    vec4 code = clamp(tint, 0.0, 1.0) * texel();
    if (ENCODING == SRGB) {
        color = code;
    } else if (ENCODING == HDR10) {
        // PQ is about as even to the eye as sRGB. A colour that only adds has no alpha to divide by.
        float cover = max(max(code.a, 1e-6), min(max(code.r, max(code.g, code.b)), 1.0));
        color = vec4(encode_hdr10(decode_srgb(code.rgb / cover)) * cover, cover);
    } else {
        color = blend_as_codes(code);
    }
}
