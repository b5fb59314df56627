#version 450
layout(binding = 4, rgba8) writeonly uniform image2D picture;

void main() {
    imageStore(picture, ivec2(gl_GlobalInvocationID.xy), vec4(0.0, 1.0, 0.0, 1.0));
}
