#version 450
// The soft shadows on the floor, from two depth maps. They are sharp where the model touches it, and widen from there.

#include "frame.glsl"
#include "lighting.glsl"

layout(location = 0) in vec2 uv;
layout(location = 0) out float light;

// The share of a wide light that the model hides from a point.
//
// Something at a distance d from the point hides light over a patch of the width `spread` times d. Each tap is one
// such blocker, and counts by its area over that patch's. The taps thin out from the middle, so that a few serve both
// near blockers and far ones.
float hidden(sampler2D depths, uint view, vec3 point, float spread, float farthest) {
    const int TAPS = 48;
    const float NEAREST = 0.003;
    float span = log(farthest / NEAREST), side = 2.0 * frame.map_reach;
    vec3 at = in_map(view, point);

    // Each texel of a 2×2 block takes other taps, and backdrop.frag averages the block.
    ivec2 cell = ivec2(gl_FragCoord.xy) & 1;
    float phase = (cell.x + 2 * cell.y + 0.5) / 4.0, sum = 0.0;
    for (int i = 0; i < TAPS; i++) {
        float radius = NEAREST * exp(span * (i + phase) / TAPS);
        float depth = textureLod(depths, at.xy + radius * spiral(4.0 * (i + phase)) / side, 0.0).r;
        // The sun looks at the floor from beyond the model, and the underside view looks up from it.
        float gap = side * (view == SUN ? depth - at.z : at.z - depth);
        float width = 0.012 + spread * max(gap, 0.0), ratio = radius * width / (radius * radius + width * width);
        sum += depth > 0.0 && gap > -0.01 ? ratio * ratio : 0.0;
    }
    return min(2.1 * span * sum / TAPS, 1.0);
}

void main() {
    vec2 point = (2.0 * uv - 1.0) * GROUND_REACH;
    vec3 on_floor = vec3(point.x, 0.0, point.y);
    float sun = 1.0 - hidden(sun_depth, SUN, on_floor, 0.05, 0.4);
    float sky = 1.0 - hidden(underside_depth, UNDERSIDE, on_floor, 0.8, 1.2);
    light = mix(0.06 + 0.94 * sky * (0.4 + 0.6 * sun), 1.0, smoothstep(0.75, 1.0, length(point) / GROUND_REACH));
}
