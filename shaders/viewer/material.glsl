// Set 2: one material, and what model.vert hands on.

const uint BASE_COLOR_MAP = 0, METALLIC_ROUGHNESS_MAP = 1, NORMAL_MAP = 2, OCCLUSION_MAP = 3, EMISSIVE_MAP = 4;

struct Mapping {
    // The rows of the texture's transform.
    vec3 u;
    bool is_present;
    vec3 v;
    uint tex_coord;
};

struct Material {
    vec4 base_color;
    vec3 emissive;
    float alpha_cutoff;
    float metallic;
    float roughness;
    float normal_scale;
    float occlusion_strength;
    Mapping mappings[5];
    bool is_unlit;
};

// A page of materials, where one would do: lavapipe 22 compiles a shader again, in each frame, for every value of a
// uniform that has a fixed place.
layout(set = 2, binding = 0) uniform Page { Material materials[64]; };
layout(push_constant) uniform Draw { layout(offset = 84) uint place_in_page; };
#define material materials[place_in_page]

layout(set = 2, binding = 1) uniform sampler2D base_color_map;
layout(set = 2, binding = 2) uniform sampler2D metallic_roughness_map;
layout(set = 2, binding = 3) uniform sampler2D normal_map;
layout(set = 2, binding = 4) uniform sampler2D occlusion_map;
layout(set = 2, binding = 5) uniform sampler2D emissive_map;

layout(location = 0) in vec3 position;
// At an edge the middle of a pixel may be off the triangle, where a normal would be made up and might sparkle.
layout(location = 1) centroid in vec3 vertex_normal;
layout(location = 2) in vec4 vertex_tangent;
layout(location = 3) in vec4 vertex_color;
layout(location = 4) in vec4 tex_coords;

vec2 coordinates(uint map) {
    Mapping mapping = material.mappings[map];
    vec3 uv = vec3(mapping.tex_coord == 0 ? tex_coords.xy : tex_coords.zw, 1.0);
    return vec2(dot(mapping.u, uv), dot(mapping.v, uv));
}

// White where the material has no such texture, which leaves the factor as it is.
vec4 look_up(sampler2D image, uint map) {
    return material.mappings[map].is_present ? texture(image, coordinates(map)) : vec4(1.0);
}

vec4 base_color() {
    return material.base_color * vertex_color * look_up(base_color_map, BASE_COLOR_MAP);
}
