#version 450
layout(binding = 0) uniform usamplerBuffer source;
layout(binding = 1, r32ui) uniform uimageBuffer destination;
layout(binding = 2, r32ui) uniform uimage2D picture;

void main() {
    uvec4 texel = texelFetch(source, 1);
    imageStore(destination, 0, uvec4(texel.r + texel.a));
    imageAtomicAdd(picture, ivec2(0), texel.g);
}
