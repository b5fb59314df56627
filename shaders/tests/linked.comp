#version 450
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
// Types that refer to themselves, and constants that are not 32 bits wide.
layout(constant_id = 0) const int64_t WIDE = 1;
layout(buffer_reference) buffer Node;
layout(buffer_reference) buffer Node { Node next; uint value; };
layout(binding = 0) buffer Output { Node first; int64_t wide; int16_t narrow; };

void main() {
    if (wide < 0) {
        wide = first.next.value;
    }
    wide += WIDE * 2;
    narrow = 7s;
}
