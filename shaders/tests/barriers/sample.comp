#version 450
layout(binding = 1) uniform sampler2D picture;
layout(binding = 3) writeonly buffer Result { uint result; };

void main() {
    result = packUnorm4x8(texelFetch(picture, ivec2(0), 0));
}
