// Sampling the GGX distribution, for the tables of image-based lighting.

const float PI = 3.14159265;

// The Hammersley points, which fill a square evenly.
vec2 evenly(uint index, uint count) {
    return vec2((index + 0.5) / count, bitfieldReverse(index) / 4294967296.0);
}

// A direction at an angle to +Z.
vec3 tilted(float cosine, float turns) {
    return vec3(sqrt(max(1.0 - cosine * cosine, 0.0)) * vec2(cos(2.0 * PI * turns), sin(2.0 * PI * turns)), cosine);
}

// The normal of a microfacet, on a surface that faces +Z.
vec3 microfacet(vec2 point, float roughness) {
    float a2 = pow(roughness * roughness + 1e-6, 2.0);
    return tilted(sqrt((1.0 - point.x) / (1.0 + (a2 - 1.0) * point.x)), point.y);
}
