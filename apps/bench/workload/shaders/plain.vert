#version 450
// One pixel per draw: the push constant places it, and every input shows in its colour.
layout(push_constant) uniform Push { vec2 origin; vec2 blue_alpha; };
layout(location = 0) in vec4 corner_red_green;
layout(location = 0) flat out vec4 color;

void main() {
    gl_Position = vec4(origin + corner_red_green.xy, 0, 1);
    color = vec4(corner_red_green.zw, blue_alpha);
}
