#version 450
#extension GL_EXT_nonuniform_qualifier : require
// The texture shows in green. All of a draw has the same slot.
layout(set = 0, binding = 0) uniform sampler2D table[];
layout(location = 0) flat in vec4 color;
layout(location = 1) flat in uint slot;
layout(location = 0) out vec4 pixel;

void main() {
    pixel = vec4(color.r, texture(table[slot], vec2(0.375)).g, color.ba);
}
