#version 450

// Set where the surface has no sRGB format to do the encoding.
layout(constant_id = 0) const bool ENCODE_SRGB = false;

layout(location = 0) in vec3 light;
layout(location = 0) out vec4 color;

void main() {
    vec3 positive = max(light, 0.0);
    vec3 encoded = mix(12.92 * positive, 1.055 * pow(positive, vec3(1.0 / 2.4)) - 0.055, step(0.0031308, positive));
    color = vec4(ENCODE_SRGB ? encoded : light, 1.0);
}
