// What the shaders of the light caches share. render/cells.py fills the blocks.
#include "slots.glsl"

layout(local_size_x = GROUP, local_size_y = GROUP, local_size_z = GROUP) in;

struct Grid {
    mat4 box_from_layer;  // from the volume's own millimetres
    mat4 other_from_box;  // to the box of what is sampled
    vec4 shape;
    vec2 activity_scale;
    float rays, unused_0;
    float radius_mm, extinction_per_mm, unused_1, unused_2;
};

layout(std140, binding = 2) uniform GridBlock {
    Grid stored_grid;
    Material stored_material;
    vec4 rays_in_box[RAYS];  // each from a cell to the end of the radius
};

// Only groups of cells that matter are listed.
layout(std430, binding = 0) readonly buffer Groups {
    int groups[];
};

Grid grid;
ivec3 cell;

// Copies are read once: see blocks.glsl.
void load_blocks() {
    grid = stored_grid;
    materials[0] = stored_material;
    int group = groups[gl_WorkGroupID.x];
    ivec2 counts = (ivec2(grid.shape.xy) + GROUP - 1) / GROUP;
    cell = ivec3(group % counts.x, group / counts.x % counts.y, group / counts.x / counts.y) * GROUP + ivec3(gl_LocalInvocationID);
}

// A point in the box, given in cells from the centre of this one.
vec3 in_box(vec3 cells) {
    return (vec3(cell) + 0.5 + cells) / grid.shape.xyz;
}

vec3 in_other_box(vec3 box) {
    return (grid.other_from_box * vec4(box, 1.0)).xyz;
}

// One of the eight corners of a cube from -1 to 1.
vec3 corner(int index) {
    return 2.0 * vec3(index & 1, (index >> 1) & 1, index >> 2) - 1.0;
}

// Where a ray's step begins, in radii. Steps grow outwards, where less light comes from.
float step_start(int index) {
    float share = float(index) / float(STEPS);
    return mix(START, 1.0, share * (0.15 + share * (0.3 + 0.55 * share)));
}

vec3 step_middle(vec3 centre, vec3 box_per_radius, int index) {
    return centre + 0.5 * (step_start(index) + step_start(index + 1)) * box_per_radius;
}

// The integral of transmittance over a step of uniform tissue, as a share of the whole ray,
// and the transmittance of that step.
vec2 through_step(float opacity, int index) {
    float span = step_start(index + 1) - step_start(index);
    float depth = max(opacity * (grid.extinction_per_mm * grid.radius_mm * span), 1e-3);
    float passed = exp(-depth);
    return vec2((1.0 - passed) / depth * (span / (1.0 - START)), passed);
}
