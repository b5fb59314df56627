#version 450
// A separate image and comparison sampler.
layout(binding = 0) buffer Output { vec2 lit; };
layout(binding = 1) uniform texture2D depths;
layout(binding = 2) uniform samplerShadow comparison;

void main() {
    for (int i = 0; i < 2; i++) {
        lit[i] = textureLod(sampler2DShadow(depths, comparison), vec3(0.5, 0.5, 0.25 + 0.5 * i), 0);
    }
}
