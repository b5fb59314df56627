#version 450
#extension GL_EXT_nonuniform_qualifier : require
#include "screen.glsl"

layout(binding = 0) uniform sampler smoothly;
layout(binding = 1) uniform texture2D textures[];
layout(location = 0) in vec2 uv;
layout(location = 1) flat in uint slot;

void main() {
    // The slot differs between the fragments of one draw, which the driver must be told.
    show(texture(nonuniformEXT(sampler2D(textures[slot], smoothly)), uv).rgb);
}
