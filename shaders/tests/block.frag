#version 450
in Shade {
    layout(location = 3) vec2 red_green;
    layout(location = 1) float blue[2];
} shade;
layout(location = 0) out vec4 color;

void main() {
    color = vec4(shade.red_green, shade.blue[1] - shade.blue[0], 1);
}
