// Set 0: what changes with each frame. Positions are on the stage, where the model fits a ball of radius 1.

const float PI = 3.14159265;

const uint CAMERA = 0, SUN = 1, UNDERSIDE = 2;
const uint SHADED = 0, BASE_COLOR = 1, METALLIC = 2, ROUGHNESS = 3, NORMALS = 4, OCCLUSION = 5, EMISSION = 6;

layout(set = 0, binding = 0) uniform Frame {
    mat4 views[3];
    mat4 clip_to_stage;
    mat4 world_to_stage;
    vec4 eye;
    vec3 to_sun;
    // Half the side of the cube that a depth map covers.
    float map_reach;
    float exposure;
    uint shown;
} frame;
