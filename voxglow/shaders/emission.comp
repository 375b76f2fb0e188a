// Each cell's emitted light, weighted by opacity so that only tissue glows, and its mean opacity.
#include "grid.glsl"
#include "classify.glsl"

layout(binding = NEXT_UNIT) uniform sampler3D opacity;
layout(binding = 0, rgba32f) writeonly uniform image3D result;

void main() {
    load_blocks();
    vec4 sum = vec4(0.0);
    for (int i = 0; i < 8; i++) {
        vec3 box = in_box(0.25 * corner(i));
        vec4 own = emitted_at(in_other_box(box), grid.activity_scale);
        sum += textureLod(opacity, box, 0.0).r * vec4(own.rgb, 1.0);
    }
    imageStore(result, cell, sum / 8.0);
}
