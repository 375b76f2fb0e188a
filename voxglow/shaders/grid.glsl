// What the shaders of the light caches share. render/ambient.py fills the blocks.
#include "slots.glsl"

layout(local_size_x = GROUP, local_size_y = GROUP, local_size_z = GROUP) in;

struct Grid {
    mat4 box_from_layer;  // from the volume's own millimetres
    mat4 map_from_box;    // to the activity map's box
    vec4 shape;
    vec2 activity_scale;
    float rays, unused;
    float start_mm, radius_mm, extinction_per_mm, steps;
};

layout(std140, binding = 2) uniform GridBlock {
    Grid stored_grid;
    Material stored_material;
    vec4 box_per_mm[RAYS];  // the rays' directions
};

// Only groups of cells that matter are listed.
layout(std430, binding = 0) readonly buffer Groups {
    ivec4 groups[];
};

Grid grid;
ivec3 cell;

// Copies are read once: see blocks.glsl.
void load_blocks() {
    grid = stored_grid;
    materials[0] = stored_material;
    cell = groups[gl_WorkGroupID.x].xyz * GROUP + ivec3(gl_LocalInvocationID);
}

// A point in the box, given in cells from the centre of this one.
vec3 in_box(vec3 cells) {
    return (vec3(cell) + 0.5 + cells) / grid.shape.xyz;
}

// One of the eight corners of a cube from -1 to 1.
vec3 corner(int index) {
    return 2.0 * vec3(index & 1, (index >> 1) & 1, index >> 2) - 1.0;
}

// Where a ray's step begins. Steps grow outwards, where less light comes from.
float step_start_mm(float index) {
    float share = index / grid.steps;
    return mix(grid.start_mm, grid.radius_mm, share * (0.25 + 0.75 * share));
}

// The integral of transmittance over a step of uniform tissue, as a share of the whole ray,
// and the transmittance of that step.
vec2 through_step(float opacity, float length_mm) {
    float depth = opacity * grid.extinction_per_mm * length_mm;
    float passed = exp(-depth);
    float mean = depth < 1e-3 ? 1.0 : (1.0 - passed) / depth;
    return vec2(mean * length_mm / (grid.radius_mm - grid.start_mm), passed);
}
