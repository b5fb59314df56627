#version 450
#include "turn.glsl"

layout(local_size_x = 64) in;

layout(push_constant) uniform Step {
    float seconds;
};

struct Star {
    vec2 position;
    float angular_speed;
    float size;
    vec4 color;
};

layout(binding = 0) buffer Galaxy {
    Star stars[];
};

void main() {
    uint index = gl_GlobalInvocationID.x;
    if (index < stars.length()) {
        stars[index].position = turn(stars[index].position, stars[index].angular_speed * seconds);
    }
}
