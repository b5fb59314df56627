#version 450
// Counts how often each pixel of a 4 x 4 target is shaded.
layout(binding = 0) buffer Counts { uint counts[16]; };

void main() {
    atomicAdd(counts[int(gl_FragCoord.y) * 4 + int(gl_FragCoord.x)], 1);
}
