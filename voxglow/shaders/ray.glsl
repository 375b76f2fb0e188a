// A pixel's ray, and its way through each volume's stack of slabs.
// "Depth" is measured from the eye along the slices' normal, so a slab has one depth for all rays.
#include "classify.glsl"
#include "pixel.glsl"

const float FAR = 1e30;

struct Ray {
    vec3 per_depth;  // offset = depth * per_depth
    float mm_per_depth;
    vec3 halfway;    // between the ways to the lamp and to the eye
    vec4 solid;
    vec2 jitter_per_depth;
};

// The part of the ray that is inside one volume and not clipped away.
struct Span {
    vec3 origin, per_depth;  // in the volume's box
    float near, far;
    float first_slab, last_slab;
    vec3 cut_normal;  // of the clip plane or face at `near`; zero if the eye is inside
    float cut;        // how much tissue lies open there, from 0 to 1
};

Ray ray;
Span spans[SLOTS];

vec3 never_zero(vec3 divisor) {
    return mix(divisor, vec3(1e-20), lessThan(abs(divisor), vec3(1e-20)));
}

vec2 depths_between(Span span, vec3 low, vec3 high) {
    vec3 a = (low - span.origin) / span.per_depth, b = (high - span.origin) / span.per_depth;
    vec3 enter = min(a, b), leave = max(a, b);
    return vec2(max(max(enter.x, enter.y), enter.z), min(min(leave.x, leave.y), leave.z));
}

Span span_of(const int i, float far) {
    Span span;
    span.near = 0.0;
    span.cut_normal = vec3(0.0);
    for (int n = 0; n < int(layers[i].plane_count); n++) {
        vec4 plane = stored[i].planes[n];
        float approach = dot(plane.xyz, ray.per_depth);
        if (approach >= 0.0) {
            far = min(far, plane.w / max(approach, 1e-12));
        } else if (plane.w / approach > span.near) {
            span.near = plane.w / approach;
            span.cut_normal = plane.xyz;
        }
    }
    span.origin = layers[i].box_from_offset[3].xyz;
    span.per_depth = never_zero(mat3(layers[i].box_from_offset) * ray.per_depth);
    vec2 inside = depths_between(span, vec3(0.0), vec3(1.0));
    if (inside.x > span.near) {
        vec3 enter = (step(span.per_depth, vec3(0.0)) - span.origin) / span.per_depth;
        vec3 face = -sign(span.per_depth) * step(max(enter.yzx, enter.zxy), enter);
        span.cut_normal = normalize(face * mat3(layers[i].box_from_offset));
        span.near = inside.x;
    }
    span.far = min(inside.y, far);
    vec2 filled = depths_between(span, layers[i].filled_low.xyz, layers[i].filled_high.xyz);
    span.cut = 0.0;
    if (SLOT[i].lit && span.cut_normal != vec3(0.0) && filled.x < min(span.near + layers[i].step_mm, filled.y)) {
        span.cut = min(2.0 * tissue_at(i, span.origin + span.near * span.per_depth).opacity, 1.0);
    }
    filled = vec2(max(filled.x, span.near), min(filled.y, span.far));
    vec2 slabs = floor((filled - layers[i].first_mm) / layers[i].step_mm);
    span.first_slab = clamp(slabs.x, 0.0, layers[i].slab_count);
    span.last_slab = filled.x < filled.y ? min(slabs.y, layers[i].slab_count - 1.0) : -1.0;
    return span;
}

void begin_ray() {
    load_blocks();
    vec3 direction = mat3(view.offset_from_eye) * normalize(vec3(pixel_tangent(), -1.0));
    float facing = dot(direction, view.slice_normal.xyz);
    ray.mm_per_depth = 1.0 / max(facing, 1e-3);
    ray.per_depth = direction * ray.mm_per_depth;
    ray.halfway = normalize(view.to_lamp.xyz - direction);
    ray.solid = pixel_solid();
    ray.jitter_per_depth = ray.per_depth * mat2x3(view.jitter[0].xyz, view.jitter[1].xyz);
    float far = ray.solid.a == 0.0 ? FAR : max(ray.solid.a, 0.0) * facing;
#define SPAN(i) spans[i] = span_of(i, facing > 1e-3 ? far : 0.0);
    EACH_SLOT(SPAN)
}

vec3 box_at(const int i, float depth) {
    return spans[i].origin + depth * spans[i].per_depth;
}

bool spans_depth(const int i, float depth) {
    return depth >= spans[i].near && depth < spans[i].far;
}

float triangle_wave(float cycles) {
    return abs(2.0 * fract(cycles) - 1.0);
}

// How far into its slab a sample lies. The pattern is a function of the direction from the head,
// so a point of tissue gets the same in both eyes, and it has no detail that pixels would alias.
float jittered(float depth) {
    if (view.gaze.w == 0.0) return 0.5;
    vec2 cycles = depth * ray.jitter_per_depth + vec2(view.jitter[0].w, view.jitter[1].w);
    cycles /= max(depth + view.slice_normal.w, 1e-20);
    return triangle_wave(cycles.x + 0.5 * triangle_wave(cycles.y));
}

// Where some slabs in a row are sampled, and how thick they are, in depth. What is cut by the
// volume's edge or a clip plane counts only for what is left, so faces show no steps.
vec2 slabs_sample(const int i, float slab, float count) {
    vec2 ends = layers[i].first_mm + vec2(slab, slab + count) * layers[i].step_mm;
    ends = clamp(ends, spans[i].near, spans[i].far);
    float thickness = ends.y - ends.x;
#if ANY_FUSION
    if (SLOT[i].owner >= 0) {  // its owner draws what they share
        Span shared_part = spans[max(SLOT[i].owner, 0)];
        thickness -= max(min(ends.y, shared_part.far) - max(ends.x, shared_part.near), 0.0);
    }
#endif
    return vec2(mix(ends.x, ends.y, jittered(0.5 * (ends.x + ends.y))), thickness);
}

vec2 slab_sample(const int i, float slab) {
    return slabs_sample(i, slab, 1.0);
}
