// A program is specialised for a few layers, its slots. render/slots.py describes each one here as
// constants, so that the compiler drops all code that they do not need.

const int SCALAR = 0, CHANNELS = 1, LABELS = 2;
const int LINEAR = 0, LOG = 1, EXP = 2, DRAGO = 3, REINHARD = 4;
const int EMISSION = 0, SURFACE = 1, MIXED = 2;
const int FUSE_COLORS = 0, FUSE_VALUES = 1, FUSE_SURFACE = 2, FUSE_NORMAL = 3;
#define ALPHA 0
#define MIP 1
#define XRAY 2
#define ISO 3

struct Slot {
    int kind, channels, tone;
    bool tone_first, by_magnitude, cubic;
    int shading;
    bool occlusion, lit, glowing, gray;
    int fusion;
    int partner, owner;  // the slot that is fused into this one, or this one into; else -1
    int brick_side;      // 0 for a volume with no finer levels
    int values, skip, light, glow, depth, atlas, pages, fineness;  // indices in `volumes`
    int table, weights, lattices;                                  // and in `tables`
};

const Slot SLOT[SLOTS] = Slot[](SLOT_LIST);

// The first of each belongs to the activity map, and so does the distance to its active voxels.
const int QUIET = ACTIVITY;
layout(binding = 0) uniform sampler3D volumes[VOLUME_UNITS];
layout(binding = VOLUME_UNITS) uniform sampler2D tables[TABLE_UNITS];

struct Material {
    vec4 tones[8];  // a channel's: the window's low end, 1 over its width, the operator's a and b
    float tone_c, iso_opacity, cut_depth_mm, unused;
    vec3 fineness_scale;  // from the box to the `fineness` texture
    float background;
    vec3 fineness_shift;
    float cached_fineness;  // the finest that the light cache's normals do justice to
};

Material materials[SLOTS];
