// The output of a fragment shader that draws to the swapchain image.

// True where the surface has no sRGB format, so that the hardware does not encode.
layout(constant_id = 0) const bool ENCODES_SRGB = false;

layout(location = 0) out vec4 pixel;

vec3 encode_srgb(vec3 light) {
    light = clamp(light, 0.0, 1.0);
    return mix(1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, 12.92 * light, lessThanEqual(light, vec3(0.0031308)));
}

void show(vec3 light) {
    pixel = vec4(ENCODES_SRGB ? encode_srgb(light) : light, 1.0);
}
