// Each cell's emitted light, weighted by opacity so that only tissue glows, and its mean opacity.
#include "grid.glsl"
#include "classify.glsl"

layout(binding = 0) uniform sampler3D values;
layout(binding = 1) uniform sampler2D table;
layout(binding = 2) uniform sampler3D activity_map;
layout(binding = 3) uniform sampler2D activity_table;
layout(binding = 0, rgba32f) writeonly uniform image3D result;

void main() {
    load_blocks();
    vec4 sum = vec4(0.0);
    for (int i = 0; i < 8; i++) {
        vec3 box = in_box(0.25 * corner(i));
        float opacity = classify(table, grid.window_scale, textureLod(values, box, 0.0).r).a;
        float value = textureLod(activity_map, (grid.map_from_box * vec4(box, 1.0)).xyz, 0.0).r;
        sum += opacity * vec4(emitted(activity_table, grid.activity_scale, value).rgb, 1.0);
    }
    imageStore(result, cell, sum / 8.0);
}
