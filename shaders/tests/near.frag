#version 450
// Green where the depth attachment is near.
layout(input_attachment_index = 1, binding = 0) uniform subpassInput depth;
layout(location = 0) out vec4 color;

void main() {
    color = vec4(0, subpassLoad(depth).x < 0.75, 0, 1);
}
