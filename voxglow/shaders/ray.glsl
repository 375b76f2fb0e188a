// A pixel's ray, and its way through each volume's stack of slabs.
// "Depth" is measured from the eye along the slices' normal, so a slab has one depth for all rays.
#include "blocks.glsl"

const float FAR = 1e30;

struct Ray {
    vec3 per_depth;      // offset = depth * per_depth
    float mm_per_depth;
    float near, far;     // what the clip planes leave
    vec3 cut_normal;     // of the plane at `near`, or zero
};

// The part of a ray that is inside one volume.
struct Span {
    vec3 origin, per_depth;  // in the volume's box
    float near, far;
    float first_slab, last_slab;
};

Ray pixel_ray() {
    vec2 tangent = mix(view.tangents.xz, view.tangents.yw, gl_FragCoord.xy / view.size_px.xy);
    vec3 direction = mat3(view.offset_from_eye) * normalize(vec3(tangent, -1.0));
    float facing = dot(direction, view.slice_normal.xyz);
    Ray ray;
    ray.mm_per_depth = 1.0 / max(facing, 1e-3);
    ray.per_depth = direction * ray.mm_per_depth;
    ray.near = 0.0;
    ray.far = facing > 1e-3 ? FAR : 0.0;
    ray.cut_normal = vec3(0.0);
    for (int i = 0; i < int(view.clip_plane_count); i++) {
        vec4 plane = clip_planes[i];
        float approach = dot(plane.xyz, ray.per_depth);
        if (approach >= 0.0) {
            ray.far = min(ray.far, plane.w / max(approach, 1e-12));
        } else if (plane.w / approach > ray.near) {
            ray.near = plane.w / approach;
            ray.cut_normal = plane.xyz;
        }
    }
    return ray;
}

Span span_of(const int i, Ray ray) {
    Span span;
    span.origin = layers[i].box_from_offset[3].xyz;
    span.per_depth = mat3(layers[i].box_from_offset) * ray.per_depth;
    span.per_depth = mix(span.per_depth, vec3(1e-20), lessThan(abs(span.per_depth), vec3(1e-20)));
    vec3 a = -span.origin / span.per_depth, b = (1.0 - span.origin) / span.per_depth;
    vec3 enter = min(a, b), leave = max(a, b);
    span.near = max(max(enter.x, enter.y), max(enter.z, ray.near));
    span.far = min(min(leave.x, leave.y), min(leave.z, ray.far));
    vec2 slabs = floor((vec2(span.near, span.far) - layers[i].first_mm) / layers[i].step_mm);
    span.first_slab = clamp(slabs.x, 0.0, layers[i].slab_count);
    span.last_slab = span.near < span.far ? min(slabs.y, layers[i].slab_count - 1.0) : -1.0;
    return span;
}

// Where a slab is sampled, and how thick it is, in depth. A slab that is cut by the volume's edge
// or a clip plane counts only for what is left, so faces show no steps.
vec2 slab_sample(const int i, Span span, float slab) {
    float start = layers[i].first_mm + slab * layers[i].step_mm;
    vec2 ends = clamp(vec2(start, start + layers[i].step_mm), span.near, span.far);
    return vec2(0.5 * (ends.x + ends.y), ends.y - ends.x);
}
