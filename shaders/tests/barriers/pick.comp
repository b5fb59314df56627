#version 450
layout(push_constant) uniform Push { uint picked; };
layout(binding = 3) writeonly buffer Result { uint result; };
layout(binding = 6) uniform sampler2D pictures[2];

void main() {
    result = packUnorm4x8(texelFetch(pictures[picked], ivec2(0), 0));
}
