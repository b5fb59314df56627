#version 450
layout(push_constant) uniform Push { vec2 place; float level; };
layout(binding = 0) buffer Output { vec4 color; };
layout(binding = 1) uniform sampler2D picture;

void main() {
    color = textureLod(picture, place, level);
}
