#version 450
// Noise in integers, so that pictures compare exactly. `steps` sets how long the GPU works.
layout(push_constant) uniform Push { uint seed; uint steps; };
layout(location = 0) out vec4 pixel;

void main() {
    uint noise = seed + uint(gl_FragCoord.x) + 64u * uint(gl_FragCoord.y);
    for (uint done = 0u; done < steps; done++) {
        noise = (noise ^ (noise >> 15)) * 2654435761u;
    }
    pixel = vec4(unpackUnorm4x8(noise).rgb, 1);
}
