#version 450
#include "screen.glsl"

struct Blob {
    vec2 center;
    float radius;
    vec3 color;
};

layout(binding = 0) uniform Lamp {
    Blob blobs[12];
    float aspect;
};

layout(location = 0) in vec2 uv;

void main() {
    vec2 place = (2.0 * uv - 1.0) * vec2(aspect, 1.0);
    float field = 0.0;
    vec3 color = vec3(0.0);
    for (int i = 0; i < blobs.length(); i++) {
        vec2 away = (place - blobs[i].center) / blobs[i].radius;
        float pull = pow(dot(away, away) + 0.05, -1.5);
        field += pull;
        color += pull * blobs[i].color;
    }
    float body = smoothstep(0.95, 1.05, field) * (1.0 - 0.45 / max(field, 1.0));
    show(vec3(0.006, 0.008, 0.02) + color / field * max(body, 0.16 * min(field * field, 1.0)));
}
