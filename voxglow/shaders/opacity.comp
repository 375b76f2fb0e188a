// Each cell's mean opacity. Light rays then need one fetch a step, and no transfer function.
#include "grid.glsl"
#include "classify.glsl"

layout(binding = 0, r32f) writeonly uniform image3D result;

void main() {
    load_blocks();
    float sum = 0.0;
    for (int i = 0; i < 8; i++) sum += tissue_at(0, in_other_box(in_box(0.25 * corner(i)))).opacity;
    imageStore(result, cell, vec4(sum / 8.0));
}
