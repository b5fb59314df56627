#version 450
// Moves the picture by a pixel and rotates its channels, so that every pass shows in the last.
layout(set = 0, binding = 0) uniform sampler2D earlier;
layout(location = 0) out vec4 pixel;

void main() {
    pixel = texture(earlier, fract((gl_FragCoord.xy + vec2(1, 0)) / textureSize(earlier, 0))).gbar;
}
