#version 450
layout(binding = 0) uniform Source { uint source; };
layout(location = 0) in vec4 paint;
layout(location = 0) flat out vec4 tint;

void main() {
    gl_Position = vec4(gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0, 0.5, 1.0);
    tint = paint * unpackUnorm4x8(source);
}
