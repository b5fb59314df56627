// The direction of the ray from `eye` through a place on the screen, with y running from -1 to 1.
vec3 camera_ray(vec3 eye, vec3 target, vec2 place) {
    vec3 ahead = normalize(target - eye), right = normalize(cross(ahead, vec3(0.0, 1.0, 0.0)));
    return normalize(2.8 * ahead + place.x * right + place.y * cross(right, ahead));
}

// Four places within a pixel, on a turned grid.
const vec2 SAMPLES[4] = {{-0.375, -0.125}, {0.125, -0.375}, {0.375, 0.125}, {-0.125, 0.375}};

vec3 tone_map(vec3 light) {
    return 1.0 - exp(-1.3 * light);
}
