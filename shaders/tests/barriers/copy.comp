#version 450
layout(binding = 2) readonly buffer Source { uint source; };
layout(binding = 3) writeonly buffer Result { uint result; };

void main() {
    result = source;
}
