#version 450
layout(input_attachment_index = 0, binding = 5) uniform subpassInput earlier;
layout(location = 0) flat in vec4 tint;
layout(location = 0) out vec4 color;

void main() {
    color = tint * subpassLoad(earlier);
}
