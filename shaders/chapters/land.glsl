// What land.task and land.mesh share.

const uint TILES_PER_TASK = 32;
const float TILE_SIZE = 0.7;

layout(push_constant) uniform Camera {
    mat4 world_to_clip;
};

struct Tile {
    vec2 center;
    // The squares along each side.
    uint cells;
};

struct Tiles {
    Tile list[TILES_PER_TASK];
};

taskPayloadSharedEXT Tiles visible;

vec3 ground(vec2 place) {
    float hills = sin(0.8 * place.x + 2.2) * cos(0.7 * place.y + 0.4) + 0.35 * sin(1.9 * place.x - 1.3 * place.y);
    float crags = sin(4.3 * place.x + 1.0) * sin(3.7 * place.y);
    return vec3(place.x, max(0.62 * hills + 0.09 * crags, -0.35), place.y);
}
