// What a ray of the `ray-tracing` chapter comes back with.
struct Surface {
    vec3 color;
    // How much it mirrors, whatever the angle.
    float metal;
    vec3 normal;
    // Negative for the sky.
    float distance;
};

const vec3 SUN = normalize(vec3(-0.7, 0.5, 0.35));
