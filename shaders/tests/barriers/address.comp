#version 450
#extension GL_EXT_buffer_reference : require

layout(buffer_reference, buffer_reference_align = 4) buffer Word {
    uint value;
};

layout(push_constant) uniform Copy {
    Word from;
    Word to;
};

void main() {
    to.value = from.value;
}
