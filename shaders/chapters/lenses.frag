#version 450
#include "screen.glsl"
// Two layers side by side, each behind a lens.

layout(binding = 0) uniform sampler2DArray eyes;
layout(location = 0) in vec2 uv;

void main() {
    vec2 place = vec2(fract(2.0 * uv.x), uv.y);
    vec2 from_center = pow(abs(2.0 * place - 1.0), vec2(4.0));
    float lens = 1.0 - smoothstep(0.75, 0.9, from_center.x + from_center.y);
    show(lens * textureLod(eyes, vec3(place, floor(2.0 * uv.x)), 0.0).rgb);
}
