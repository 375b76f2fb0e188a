// What one eye's picture depends on. render/blocks.py fills these, member for member.
// An "offset" is a position in world axes and millimetres, measured from the eye.
// A "box" is a volume's field of view, from 0 to 1 along each axis.

struct View {
    mat4 offset_from_eye;
    mat4 map_from_offset;  // to the activity map's box
    vec4 tangents;         // left, right, lower, upper
    vec4 size_px;
    vec4 slice_normal;
    vec4 to_lamp;
    float ambient, diffuse, specular, shininess;
    float contrast, emission, glow, cut_depth_mm;
    vec2 activity_scale;
    float see_through_floor, clip_plane_count;
};

struct Layer {
    mat4 box_from_offset;
    mat4 offset_from_box;
    mat4 placement_turn;
    float first_mm, step_mm, slab_count, unused_0;
    vec2 window_scale;
    float extinction_per_mm, unused_1;
    vec4 bricks_per_box;
};

layout(std140, binding = 0) uniform ViewBlock {
    View stored_view;
    vec4 clip_planes[6];  // what is kept has dot(xyz, offset) <= w
};

layout(std140, binding = 1) uniform LayerBlock {
    Layer stored_layers[LAYERS];
};

View view;
Layer layers[LAYERS];

// Mesa's software driver reads a block anew for each pixel of each pass through a loop, at a
// fifth of the cost of a texture fetch for each number. Copies are read once.
void load_blocks() {
    view = stored_view;
#define LOAD(i) layers[i] = stored_layers[i];
    EACH_LAYER(LOAD)
}
