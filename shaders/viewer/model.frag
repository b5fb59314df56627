#version 450
// glTF's metallic-roughness material, lit by the sun and by the studio around the stage.

#extension GL_EXT_control_flow_attributes : require

#include "frame.glsl"
#include "lighting.glsl"
#include "material.glsl"

// Constants, so that an opaque surface has no `discard` to cost it the early depth test.
const uint OPAQUE = 0, MASK = 1, BLEND = 2;
layout(constant_id = 0) const uint ALPHA_MODE = OPAQUE;
layout(constant_id = 1) const bool IS_TRIANGLES = true;

layout(location = 0) out vec4 pixel;

const vec3 SUNLIGHT = vec3(2.3, 2.15, 1.95);

// Samples are averaged before tone mapping, so one that is far brighter than white would leave an edge jagged.
const float BRIGHTEST = 5.0;

bool is_zero(vec3 vector) {
    return dot(vector, vector) < 1e-12;
}

// The normal of the front face. A mesh with no normals is flat, and its neighbouring pixels tell how it lies.
vec3 surface_normal(vec3 right, vec3 down, float side) {
    vec3 flat_normal = side * normalize(cross(normalize(down), normalize(right)));
    return is_zero(vertex_normal) ? flat_normal : normalize(vertex_normal);
}

vec3 apply_normal_map(vec3 normal, vec3 right, vec3 down) {
    if (!material.mappings[NORMAL_MAP].is_present) return normal;
    vec2 uv = coordinates(NORMAL_MAP), uv_right = dFdx(uv), uv_down = dFdy(uv);
    vec3 bump = (2.0 * texture(normal_map, uv).xyz - 1.0) * vec3(vec2(material.normal_scale), 1.0);

    vec3 tangent = vertex_tangent.xyz;
    float handedness = vertex_tangent.w;
    if (is_zero(tangent) || is_zero(vertex_normal)) {
        // With no tangents, take the directions in which u grows and v shrinks.
        float area = uv_right.x * uv_down.y - uv_down.x * uv_right.y;
        if (area == 0.0) return normal;
        tangent = normalize((right * uv_down.y - down * uv_right.y) / area);
        handedness = dot(cross(normal, tangent), (right * uv_down.x - down * uv_right.x) / area);
    }
    tangent -= normal * dot(normal, tangent);
    if (is_zero(tangent) || is_zero(bump)) return normal;
    tangent = normalize(tangent);
    return normalize(mat3(tangent, (handedness < 0.0 ? -1.0 : 1.0) * cross(normal, tangent), normal) * bump);
}

float sun_visibility(vec3 normal) {
    const int TAPS = 12;
    const float BLUR = 0.008;
    // Lifted off the surface by more than the blur, so that it does not shade itself.
    vec3 at = in_map(SUN, position + 1.3 * BLUR * normal);
    float sum = 0.0;
    // Unrolled, this takes a software driver seconds to compile.
    [[dont_unroll]] for (int i = 0; i < TAPS; i++) {
        vec2 offset = spiral(i) * sqrt((i + 0.5) / TAPS) * BLUR / (2.0 * frame.map_reach);
        sum += textureLod(sun_shadow, vec3(at.xy + offset, at.z), 0.0);
    }
    return sum / TAPS;
}

// Lambert's diffuse term, and GGX with Smith's height-correlated visibility, as in glTF's appendix B.
vec3 from_sun(vec3 n, vec3 v, vec3 diffuse, vec3 f0, float roughness) {
    vec3 h = normalize(frame.to_sun + v);
    float nl = max(dot(n, frame.to_sun), 0.0), nv = max(dot(n, v), 0.05), nh = max(dot(n, h), 0.0);
    float a2 = pow(max(roughness, 0.08), 4.0), spread = nh * nh * (a2 - 1.0) + 1.0;
    float distribution = a2 / (PI * spread * spread);
    float visibility = 0.5 / (nl * sqrt(mix(nv * nv, 1.0, a2)) + nv * sqrt(mix(nl * nl, 1.0, a2)));
    vec3 fresnel = mix(f0, vec3(1.0), pow(clamp(1.0 - dot(v, h), 0.0, 1.0), 5.0));
    return SUNLIGHT * nl * mix(diffuse / PI, vec3(distribution * visibility), fresnel);
}

// A ray that points down meets the floor, which is darker in the model's shadow. The farther it goes, the less that counts.
float floor_shade(vec3 ray, float roughness) {
    float reach = position.y / max(-ray.y, 0.05 + roughness);
    float weight = 0.85 * (1.0 - smoothstep(-0.3 - 0.7 * roughness, 0.4 * roughness, ray.y)) / (1.0 + 4.0 * reach);
    return mix(1.0, ground_light(position.xz + reach * ray.xz), weight);
}

// The split sum: the studio, blurred for this roughness, times the share of light that the surface reflects.
vec3 from_studio(vec3 n, vec3 v, vec3 diffuse, vec3 f0, float roughness) {
    vec2 table = textureLod(reflectance, vec2(dot(n, v), roughness), 0.0).xy;
    // A rough surface loses the light that bounces more than once. This puts it back.
    vec3 reflected = (f0 * table.x + table.y) * (1.0 + f0 * (1.0 / (table.x + table.y) - 1.0));
    vec3 ray = reflect(-v, n);
    vec3 mirrored = textureLod(reflections, ray, roughness * (textureQueryLevels(reflections) - 1)).rgb;
    vec3 scattered = textureLod(irradiance, n, 0.0).rgb * floor_shade(n, 1.0);
    return reflected * mirrored * floor_shade(ray, roughness) + (1.0 - reflected) * diffuse * scattered;
}

void main() {
    vec4 base = base_color();
    vec2 factors = look_up(metallic_roughness_map, METALLIC_ROUGHNESS_MAP).bg;
    float metallic = clamp(material.metallic * factors.x, 0.0, 1.0);
    float roughness = clamp(material.roughness * factors.y, 0.0, 1.0);
    float occlusion = mix(1.0, look_up(occlusion_map, OCCLUSION_MAP).r, material.occlusion_strength);
    vec3 emission = material.emissive * look_up(emissive_map, EMISSIVE_MAP).rgb;

    vec3 right = dFdx(position), down = dFdy(position);
    float side = gl_FrontFacing || !IS_TRIANGLES ? 1.0 : -1.0;
    vec3 surface = surface_normal(right, down, side), n = side * apply_normal_map(surface, right, down);
    vec3 v = normalize(frame.eye.xyz - frame.eye.w * position);

    // Only now, since neighbours of a discarded pixel have no derivatives.
    if (ALPHA_MODE == MASK && base.a < material.alpha_cutoff) discard;

    vec3 light = base.rgb;
    if (!IS_TRIANGLES && is_zero(vertex_normal)) {
        light += emission;
    } else if (!material.is_unlit) {
        vec3 diffuse = base.rgb * (1.0 - metallic), f0 = mix(vec3(0.04), base.rgb, metallic);
        float sun = sun_visibility(side * surface);
        // What hides the sun also hides the studio's main lamp, which is beside it.
        float lamp = 1.0 - 0.35 * (1.0 - sun) * max(dot(n, frame.to_sun), 0.0);
        light = emission + sun * from_sun(n, v, diffuse, f0, roughness);
        light += lamp * occlusion * from_studio(n, v, diffuse, f0, roughness);
    }
    light *= frame.exposure;
    light /= max(max(max(light.r, light.g), light.b) / BRIGHTEST, 1.0);

    switch (frame.shown) {
        case BASE_COLOR: light = base.rgb; break;
        case METALLIC: light = vec3(metallic); break;
        case ROUGHNESS: light = vec3(roughness); break;
        case NORMALS: light = 0.5 * n + 0.5; break;
        case OCCLUSION: light = vec3(occlusion); break;
        case EMISSION: light = emission; break;
    }
    pixel = vec4(any(isnan(light)) ? vec3(0.0) : light, ALPHA_MODE == BLEND ? clamp(base.a, 0.0, 1.0) : 1.0);
}
