// A pyramid's finer tiers, from a cache of bricks. render/detail/pages.py lays out the tables.
#include "sampling.glsl"

#if ANY_DETAIL
const float UNSEEN = 0.0, VOID = 1.0, CLEAR = 2.0, HELD = 3.0;

// 0 is the coarse level. It changes smoothly from place to place, so that no seam shows.
float fineness_at(const int i, vec3 box) {
    vec3 at = box * materials[i].fineness_scale + materials[i].fineness_shift;
    return round(255.0 * textureLod(volumes[SLOT[i].fineness], at, 0.0).r) / 16.0;
}

// The size in the box of the voxels that are drawn at a fineness of 1 or more.
vec3 voxel_in_box(const int i, float fineness) {
    vec3 coarser = texelFetch(tables[SLOT[i].lattices], ivec2(int(floor(fineness)) - 1, 0), 0).xyz;
    vec3 finer = texelFetch(tables[SLOT[i].lattices], ivec2(int(ceil(fineness)) - 1, 0), 0).xyz;
    return 1.0 / (mix(coarser, finer, fract(fineness)) * float(SLOT[i].brick_side));
}

// False where the coarse level has to stand in.
bool sample_tier(const int i, int tier, vec3 box, const int half_index, out vec4 values) {
    vec4 scale = texelFetch(tables[SLOT[i].lattices], ivec2(tier, 0), 0);
    vec3 bricks = box * scale.xyz + texelFetch(tables[SLOT[i].lattices], ivec2(tier, 1), 0).xyz;
    vec4 page = round(255.0 * texelFetch(volumes[SLOT[i].pages], ivec3(bricks) + ivec3(0, 0, scale.w), 0));
    float side = float(SLOT[i].brick_side), apron = SLOT[i].cubic ? 2.0 : 1.0;
    vec3 texel = page.xyz * (side + 2.0 * apron) + apron + fract(bricks) * side;
    values = sample_texture(i, SLOT[i].atlas, texel / size_of(i, SLOT[i].atlas), half_index);
    if (page.a != HELD) values = vec4(materials[i].background);
#ifdef FLAT
    if (SLOT[i].gray && page.a == CLEAR) return false;
#endif
    return page.a != UNSEEN;
}

vec4 sample_refined(const int i, vec3 box, const int half_index) {
    box = clamp(box, 0.0, 1.0 - 1e-6);
    float fineness = fineness_at(i, box);
    if (SLOT[i].kind == LABELS) fineness = ceil(fineness - 0.5);  // ids cannot be blended
    vec4 sum = vec4(0.0), values;
    float coarse = 1.0;
    for (float step = max(floor(fineness), 1.0); step < fineness + 1.0; step++) {
        float share = 1.0 - abs(fineness - step);
        if (sample_tier(i, int(step) - 1, box, half_index, values)) {
            sum += share * values;
            coarse -= share;
        }
    }
    if (coarse > 0.0) sum += coarse * sample_texture(i, SLOT[i].values, box, half_index);
    return sum;
}
#endif

vec4 sample_volume(const int i, vec3 box, const int half_index) {
#if ANY_DETAIL
    if (SLOT[i].brick_side > 0) return sample_refined(i, box, half_index);
#endif
    return sample_texture(i, SLOT[i].values, box, half_index);
}
