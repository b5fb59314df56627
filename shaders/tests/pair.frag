#version 450
layout(push_constant) uniform Paint { vec4 paint; };
layout(location = 0) out vec4 first;
layout(location = 1) out vec4 second;

void main() {
    first = second = paint;
}
