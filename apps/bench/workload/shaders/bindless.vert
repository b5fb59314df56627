#version 450
// As pushed.vert, with the slot of a texture in the matrix's first column.
layout(push_constant) uniform Push { mat4 matrix; };
layout(location = 0) in vec4 corner_red_green;
layout(location = 0) flat out vec4 color;
layout(location = 1) flat out uint slot;

void main() {
    gl_Position = vec4(vec2(matrix[0].x, matrix[1].y) + corner_red_green.xy, 0, 1);
    color = vec4(corner_red_green.z, 0, matrix[2].z, matrix[3].w);
    slot = uint(matrix[0].w);
}
