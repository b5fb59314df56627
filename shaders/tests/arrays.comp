#version 450
// Sums a specialised array of descriptors. The declarations that `main` cannot reach need no layout.
layout(constant_id = 0) const int COUNT = 2;
layout(set = 0, binding = 0) buffer Output { uint sum; };
layout(set = 1, binding = 2) readonly buffer Term { uint value; } terms[COUNT];
layout(set = 1, binding = 5) uniform Factor { uvec4 padding; uint factor; };
layout(set = 3, binding = 9) uniform sampler2D unused;
layout(push_constant) uniform Unused { vec2 place; };

vec4 never_called() {
    return textureLod(unused, place, 0);
}

void main() {
    sum = (terms[0].value + terms[COUNT - 1].value) * factor;
}
