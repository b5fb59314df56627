#version 450
// As textured.frag, with the three textures in one binding.
layout(set = 0, binding = 0) uniform sampler2D textures[3];
layout(location = 0) flat in vec4 color;
layout(location = 0) out vec4 pixel;

void main() {
    vec2 place = vec2(0.375);
    pixel = vec4(color.r, texture(textures[0], place).g, texture(textures[1], place).b, texture(textures[2], place).a);
}
