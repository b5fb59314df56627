// A corner of the square from -1 to 1, for a draw of six vertices.
vec2 quad_corner() {
    const vec2 corners[6] = vec2[](vec2(-1, -1), vec2(1, -1), vec2(-1, 1), vec2(-1, 1), vec2(1, -1), vec2(1, 1));
    return corners[gl_VertexIndex];
}
