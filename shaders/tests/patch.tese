#version 450
layout(quads) in;
layout(location = 0) patch in vec2 corners[2];

void main() {
    gl_Position = vec4(mix(corners[0], corners[1], gl_TessCoord.xy), 0, 1);
}
