#version 450
layout(binding = 3) writeonly buffer Result { uint result; };

void main() {
    result = 0;
}
