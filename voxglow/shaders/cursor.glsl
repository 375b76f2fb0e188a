// One volume's walk along a ray, from one thing that it adds to the picture to the next.
//
// Light changes more slowly than opacity. So slabs in a row that add little are shaded together,
// once, at their mean depth. Near activity each slab is shaded on its own.
#include "shade.glsl"
#include "skipping.glsl"

const float USED = -FAR;
const float LOOKS_PER_SKIP = 4.0;
const float RUN_WEIGHT = 0.15;  // the share of a pixel that ends a run
const float RUN_SLABS = 6.0;    // and its greatest length, in slabs
const float RUN_REACH = 0.6;    // and in depths of a cut's light
const float STRIDE_DEPTH = 0.085, STRIDE_SLABS = 4.0;  // the most that one sample of glass stands for

struct Cursor {
    float slab;   // the last that has been looked at
    float depth;  // of the middle of `light`'s first slab; USED once it is in the picture, FAR at the end
    float sampled_depth;
    vec4 light;
    bool seen;          // the last slab
    float solid;        // how many slabs in a row have had full opacity
    float quiet_until;  // the depth up to which nothing emits
};

Cursor first_cursor(const int i) {
    return Cursor(spans[i].first_slab - 1.0, USED, 0.0, vec4(0.0), false, 0.0, -FAR);
}

float depth_of(const int i, float slab) {
    return layers[i].first_mm + slab * layers[i].step_mm;
}

bool has_runs(const int i) {
    bool alone = SLOT[i].partner < 0 && SLOT[i].owner < 0;
    return BLEND == ALPHA && SLOT[i].lit && SLOT[i].shading != SURFACE && SLOT[i].kind != LABELS && alone;
}

// `others` is the depth of the next thing in another volume, and `passed` the ray's transmittance,
// which ends it at `spent`.
void advance(const int i, inout Cursor cursor, float others, float passed, float spent) {
    Look look = Look(Tissue(vec3(0.0), 0.0, 0.0), Tissue(vec3(0.0), 0.0, 0.0), 0.0, 0.0);
    vec2 sampled = vec2(0.0);
    vec4 sums = vec4(0.0);  // of colour and depth, by weight
    float thickness = 0.0, weight = 0.0, first = FAR;
    float density = view.see_through_floor * layers[i].density_per_mm * ray.mm_per_depth;
    float stride = clamp(floor(STRIDE_DEPTH / max(density * layers[i].step_mm, 1e-9)), 1.0, STRIDE_SLABS);
    float reach = min(RUN_SLABS * stride * layers[i].step_mm, RUN_REACH * materials[i].cut_depth_mm);
    float skin = min(2.5 * layers[i].step_mm, 0.5 * reach), buried = reach / layers[i].step_mm;
    bool glass = STRIDES != 0 && has_runs(i) && view.see_through_floor < 1.0;
    bool done = false, quiet = false;
    while (!done && cursor.slab < spans[i].last_slab) {
        if (STRIDES != 0 && BLEND == ALPHA && view.see_through_floor == 0.0) {
            float loud = (cursor.quiet_until - layers[i].first_mm) / layers[i].step_mm;
            cursor.slab = clamp(floor(loud) - 1.0, cursor.slab, spans[i].last_slab - 1.0);
        }
        if (!cursor.seen) cursor.slab = skip_empty(i, cursor.slab + 1.0) - 1.0;
        float stop = cursor.slab + LOOKS_PER_SKIP;
        do {
            float start = depth_of(i, ++cursor.slab), count = 1.0;
#if STRIDES
            // Solid tissue that is seen through is as faint as glass, and longer steps do.
            float stride_end = start + stride * layers[i].step_mm;
            if (glass && cursor.solid >= buried && stride_end < min(cursor.quiet_until, others)) count = stride;
#endif
            sampled = slabs_sample(i, cursor.slab, count);
            look = look_along(i, sampled.x);
            cursor.seen = is_seen(i, look, sampled);
            cursor.solid = look.opacity == 1.0 ? cursor.solid + count : 0.0;
            cursor.slab += count - 1.0;
            done = cursor.seen || first < FAR;
            if (cursor.seen) {
                first = min(first, start);
                // The sheen of glass lies in a thin skin.
                float limit = min(first + (glass && cursor.solid < buried ? skin : reach), others);
#if ACTIVITY
                if (sampled.x >= cursor.quiet_until) cursor.quiet_until = quiet_until(sampled.x);
                quiet = sampled.x < cursor.quiet_until;
                limit = min(limit, cursor.quiet_until);
#endif
                if (has_runs(i)) {
                    float added = (1.0 - weight) * (1.0 - exp(-density * look.opacity * sampled.y));
                    added = max(added, 1e-20);
                    sums += added * vec4(look.own.color, sampled.x - first);
                    weight += added;
                    thickness += look.opacity * sampled.y;
                    done = passed * weight > RUN_WEIGHT || passed * (1.0 - weight) < spent;
                    done = done || depth_of(i, cursor.slab + 1.0 + count) > limit;
                }
            }
        } while (!done && cursor.slab < spans[i].last_slab && (first < FAR || cursor.slab < stop));
    }
    cursor.depth = first + 0.5 * layers[i].step_mm;
    if (first == FAR) return;
    if (has_runs(i)) {
        look.own = Tissue(sums.rgb / weight, 1.0, 0.0);
        sampled = vec2(first + sums.a / weight, thickness);
    }
    cursor.sampled_depth = sampled.x;
    cursor.light = shade(i, cursor.slab, sampled, look, quiet);
}
