#version 450
// Leaves the see-through parts of a surface out of a depth map.

#include "material.glsl"

void main() {
    if (base_color().a < material.alpha_cutoff) discard;
}
