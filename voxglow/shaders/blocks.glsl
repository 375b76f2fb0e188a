// What one eye's picture depends on. render/blocks.py fills these, member for member.
// An "offset" is a position in world axes and millimetres, measured from the eye.
// A "box" is a volume's field of view, from 0 to 1 along each axis.
#include "slots.glsl"

struct View {
    mat4 offset_from_eye;
    mat4 map_from_offset;  // to the activity map's box
    vec4 tangents;         // left, right, lower, upper
    vec4 slice_normal;     // and in w the eye's depth from the head
    vec4 to_lamp;
    float ambient, diffuse, specular, shininess;
    float contrast, emission, glow, see_through_floor;
    vec2 activity_scale;
    float cue_start_mm, cue_per_mm;
    vec4 jitter[2];  // planes through the head, whose distances over depth place the jitter's pattern
    vec4 gaze;       // and in w how far jitter moves a sample, in slabs
    vec2 size_px;
    float solids_px;  // the pixels of the shapes' buffer to one of this pass; 0 with no shapes
    float is_last_pass;
    float traced_from, traced_to, sharp_from;  // cosines of a ray's angle to the gaze
    float to_srgb;
    float near_mm, far_mm, unused_0, unused_1;
};

struct Layer {
    mat4 box_from_offset;
    mat4 offset_from_box;
    mat4 placement_turn;
    vec4 bricks_per_box;
    vec4 filled_low, filled_high;  // the part of the box that holds all that is visible
    float first_mm, step_mm, slab_count, plane_count;
    float density_per_mm, fusion_depth_mm, unused_0, unused_1;
};

struct StoredLayer {
    Layer layer;
    Material material;
    vec4 planes[12];  // clip planes and the crop's faces: what is kept has dot(xyz, offset) <= w
};

layout(std140, binding = 0) uniform ViewBlock {
    View stored_view;
};

layout(std140, binding = 1) uniform LayerBlock {
    StoredLayer stored[SLOTS];
};

View view;
Layer layers[SLOTS];

// Inside a loop, Mesa's software driver reads a block anew for each pixel, and slowly. Copies are
// read once.
void load_blocks() {
    view = stored_view;
#define LOAD(i) layers[i] = stored[i].layer; materials[i] = stored[i].material;
    EACH_SLOT(LOAD)
}
