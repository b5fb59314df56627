#version 450
layout(binding = 3) writeonly buffer Result { uint result; };
layout(location = 0) flat in vec4 tint;
layout(location = 0) out vec4 color;

void main() {
    result = 0;
    color = tint;
}
