#version 450
// The sum of the matrix's columns is an origin, blue and alpha, so all 64 bytes are read.
layout(push_constant) uniform Push { mat4 matrix; };
layout(location = 0) in vec4 corner_red_green;
layout(location = 0) flat out vec4 color;

void main() {
    vec4 origin_blue_alpha = matrix * vec4(1);
    gl_Position = vec4(origin_blue_alpha.xy + corner_red_green.xy, 0, 1);
    color = vec4(corner_red_green.zw, origin_blue_alpha.zw);
}
