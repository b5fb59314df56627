#version 450
layout(binding = 0) uniform Source { uint source; };
layout(binding = 3) writeonly buffer Result { uint result; };

void main() {
    result = source;
}
