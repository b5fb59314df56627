// The inputs of a fragment shader that follows fullscreen.vert.

layout(push_constant) uniform Moment {
    float aspect;
    float seconds;
};

layout(location = 0) in vec2 uv;

// The fragment's place from the centre, with y running from -1 at the bottom to 1 at the top.
vec2 place() {
    return (2.0 * uv - 1.0) * vec2(aspect, -1.0);
}
