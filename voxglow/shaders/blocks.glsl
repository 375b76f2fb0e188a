// What one eye's picture depends on. render/blocks.py fills these, member for member.
// An "offset" is a position in world axes and millimetres, measured from the eye.
// A "box" is a volume's field of view, from 0 to 1 along each axis.

layout(std140, binding = 0) uniform View {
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
    vec4 clip_planes[6];   // what is kept has dot(xyz, offset) <= w
} view;

struct Layer {
    mat4 box_from_offset;
    mat4 offset_from_box;
    mat4 placement_turn;
    float first_mm, step_mm, slab_count, unused_0;
    vec2 window_scale;
    float extinction_per_mm, unused_1;
    vec4 bricks_per_box;
};

layout(std140, binding = 1) uniform Layers {
    Layer layers[LAYERS];
};
