#version 450
layout(binding = 1) uniform sampler2D picture;
layout(location = 0) flat in vec4 tint;
layout(location = 0) out vec4 color;

void main() {
    color = tint * texelFetch(picture, ivec2(0), 0);
}
