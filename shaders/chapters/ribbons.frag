#version 450
#include "moment.glsl"
#include "screen.glsl"

void main() {
    vec2 at = place();
    vec3 color = vec3(0.004, 0.008, 0.025);
    for (float ribbon = 0.0; ribbon < 1.0; ribbon += 0.0625) {
        float height = 0.5 * sin(1.3 * at.x + 2.4 * ribbon + 0.6 * seconds) * cos(0.7 * at.x - 2.0 * ribbon);
        float away = at.y - height - 0.6 * (ribbon - 0.5);
        color += mix(vec3(0.02, 0.9, 0.55), vec3(0.7, 0.1, 1.0), ribbon) * 0.00016 / (away * away + 0.0002);
    }
    show(color);
}
