#version 450
// As plain.vert, with a uniform buffer in place of the push constant.
layout(set = 0, binding = 0) uniform Placement { vec2 origin; vec2 blue_alpha; };
layout(location = 0) in vec4 corner_red_green;
layout(location = 0) flat out vec4 color;

void main() {
    gl_Position = vec4(origin + corner_red_green.xy, 0, 1);
    color = vec4(corner_red_green.zw, blue_alpha);
}
