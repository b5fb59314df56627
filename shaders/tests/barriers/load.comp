#version 450
layout(binding = 3) writeonly buffer Result { uint result; };
layout(binding = 4, rgba8) readonly uniform image2D picture;

void main() {
    result = packUnorm4x8(imageLoad(picture, ivec2(0)));
}
