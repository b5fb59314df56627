#version 450

const vec2 POSITIONS[3] = {{0.0, -0.5}, {0.5, 0.5}, {-0.5, 0.5}};
const vec3 COLORS[3] = {{1.0, 0.0, 0.0}, {0.0, 1.0, 0.0}, {0.0, 0.0, 1.0}};

layout(location = 0) out vec3 light;

void main() {
    gl_Position = vec4(POSITIONS[gl_VertexIndex], 0.0, 1.0);
    light = COLORS[gl_VertexIndex];
}
