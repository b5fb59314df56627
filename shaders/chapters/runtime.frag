#version 450
// Edit this file and save it while `chapters runtime-glsl` runs.
#include "moment.glsl"
#include "screen.glsl"

void main() {
    vec2 at = 1.6 * place();
    for (float fold = 1.0; fold < 6.0; fold++) {
        at += 0.55 / fold * sin(1.4 * fold * at.yx + 0.3 * seconds + vec2(fold, 2.0 * fold));
    }
    vec3 ink = 0.5 + 0.45 * cos(at.x + at.y + vec3(0.0, 0.9, 1.7));
    show(ink * ink);
}
