// The colour of one layer's tissue under the lamp, ambient light and glow (Nguyen et al.).
#include "classify.glsl"
#include "ray.glsl"

const float CUT_LIGHT = 0.62;
const float INNER_LIGHT = 0.05, GLASS_GAIN = 2.6;
const float PROJECTED_CONTEXT = 0.25;  // what inactive tissue keeps where all adds up or competes
const float GLASS_SURFACE = 0.25;      // the alpha of an inactive isosurface that is seen through
const float CLEAR_CHANGE = 0.15;       // of opacity around a point, that gives a full normal

struct Reflection {
    float diffuse, specular;  // of white light
    float surface;            // 0 in uniform tissue, 1 at a clear boundary
};

#if ANY_DETAIL
// A pyramid can show far smaller things than the cache's cells. Their normal is then taken from
// the opacity at the corners of a tetrahedron.
vec3 refined_normal(const int i, vec3 box, vec3 cached) {
    float fineness = fineness_at(i, box);
    float share = min(fineness - materials[i].cached_fineness, 1.0);
    if (share <= 0.0) return cached;
    vec3 reach = voxel_in_box(i, max(fineness, 1.0)), change = vec3(0.0);
    // A bound that the compiler cannot know keeps it from making four copies of the sampling.
    for (float n = 0.0; n < 4.0 * ceil(share); n++) {
        vec2 sides = 2.0 * vec2(mod(n, 2.0), floor(0.5 * n)) - 1.0;
        vec3 corner = vec3(sides, sides.x * sides.y);
        change += corner * tissue_at(i, box + corner * reach).opacity;
    }
    vec3 gradient = (change / reach) * mat3(layers[i].box_from_offset);
    return mix(cached, -gradient / max(length(gradient), 1e-20), share * min(length(change) / CLEAR_CHANGE, 1.0));
}
#endif

Reflection reflection_at(const int i, float depth) {
    vec4 cached = textureLod(volumes[SLOT[i].light], box_at(i, depth), 0.0);
    vec3 normal = mat3(layers[i].placement_turn) * (cached.rgb * (255.0 / 127.0) - 128.0 / 127.0);
#if ANY_DETAIL
    bool shaded = SLOT[i].shading != EMISSION || BLEND == ISO;
    if (SLOT[i].brick_side > 0 && SLOT[i].kind != LABELS && shaded) normal = refined_normal(i, box_at(i, depth), normal);
#endif
    float boundary = min(length(normal), 1.0);

    // The cache would leave a cut through tissue black, by a clip plane or the volume's edge.
    float below_cut_mm = (spans[i].near - depth) * dot(ray.per_depth, spans[i].cut_normal);
    float cut = clamp(2.0 - 2.0 * below_cut_mm / materials[i].cut_depth_mm, 0.0, 1.0);
    cut *= spans[i].cut;
    float open = 1.0;
    if (SLOT[i].occlusion) {
        // An open, flat surface sees half of the sphere.
        open = mix(pow(clamp(2.0 * cached.a * cached.a, 1e-6, 1.0), view.contrast), CUT_LIGHT, cut);
        // Nor does the cache know of the see-through mode, which lets light in everywhere.
        open = mix(open, INNER_LIGHT + GLASS_GAIN * open, 1.0 - view.see_through_floor);
    }
    if (SLOT[i].shading == EMISSION && BLEND != ISO) return Reflection(open, 0.0, boundary);

    // Tissue with no clear surface gets the mean of all angles.
    normal = mix(normal, spans[i].cut_normal, cut);
    float surface = min(length(normal), 1.0);
    normal /= max(length(normal), 1e-6);
    // Glass is lit on whichever side is seen.
    if (SLOT[i].shading == SURFACE) normal = faceforward(normal, ray.per_depth, normal);
    float diffuse = mix(0.5, max(dot(normal, view.to_lamp.xyz), 0.0), surface);
    float highlight = surface * pow(clamp(dot(normal, ray.halfway), 1e-6, 1.0), view.shininess);
    return Reflection(
        open * (view.ambient + view.diffuse * diffuse),
        open * view.specular * highlight * (1.0 - cut),
        boundary
    );
}

// The colour that tissue sends to the eye, and in alpha the factor on its opacity.
vec4 radiance(const int i, Tissue tissue, float depth, bool quiet) {
    Reflection light = Reflection(1.0, 0.0, 1.0);
    if (SLOT[i].lit) light = reflection_at(i, depth);
    vec3 color = light.diffuse * tissue.color;
    float presence = SLOT[i].shading == SURFACE && BLEND == ALPHA ? light.surface : 1.0;
#if ACTIVITY
    vec4 own = vec4(0.0);
    if (!quiet) own = emitted_at((view.map_from_offset * vec4(depth * ray.per_depth, 1.0)).xyz, view.activity_scale);
    vec3 spill = vec3(0.0);
    if (SLOT[i].glowing) spill = view.glow * textureLod(volumes[SLOT[i].glow], box_at(i, depth), 0.0).rgb;
    float kept = view.see_through_floor;
    if (BLEND == MIP || BLEND == XRAY) kept = min(kept, PROJECTED_CONTEXT);
    if (BLEND == ISO) kept = max(kept, GLASS_SURFACE);
    kept *= presence;
    presence = max(max(own.a, kept), 1e-9);
    // Glowing tissue gives up grey, so that its colour stays saturated. The glow keeps a part of
    // the shading, so that gyri stay readable inside it.
    float grey = kept * (1.0 - max(own.a, 0.5 * min(max(spill.r, max(spill.g, spill.b)), 1.0)));
    vec3 glow = view.emission * own.rgb / presence + spill * tissue.color * (1.0 - 0.3 * own.a);
    color = color * (grey / presence) + glow * mix(0.45, 1.1, min(light.diffuse, 1.0));
#endif
    return vec4(color + light.specular, presence);
}
