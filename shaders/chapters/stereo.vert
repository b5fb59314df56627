#version 450
#extension GL_EXT_multiview : require
// As solid.vert, with a camera for each view.

layout(push_constant) uniform Eyes {
    mat4 world_to_clip[2];
};

layout(location = 0) in vec3 vertex_position;
layout(location = 1) in vec3 vertex_normal;
layout(location = 2) in vec3 vertex_color;

layout(location = 0) out vec3 position;
layout(location = 1) out vec3 normal;
layout(location = 2) out vec3 color;

void main() {
    gl_Position = world_to_clip[gl_ViewIndex] * vec4(vertex_position, 1.0);
    position = vertex_position;
    normal = vertex_normal;
    color = vertex_color;
}
