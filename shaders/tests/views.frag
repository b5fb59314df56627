#version 450
#extension GL_EXT_multiview : require
// Red, green, yellow and blue for the views 0 to 3.
layout(location = 0) out vec4 color;

void main() {
    color = vec4(uvec3(gl_ViewIndex + 1) >> uvec3(0, 1, 2) & 1, 1);
}
