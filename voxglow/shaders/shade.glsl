// The one shading function, for slices and rays alike.
#include "ray.glsl"
#include "textures.glsl"
#include "classify.glsl"
#include "cubic.glsl"

const float CUT_LIGHT = 0.8;
const float INNER_LIGHT = 0.08;

// Straight colour and opacity at a point of a volume's box.
vec4 tissue_at(const int i, vec3 box) {
    float value = CUBIC[i] ? sample_cubic(values[i], box) : textureLod(values[i], box, 0.0).r;
    return classify(tables[i], layers[i].window_scale, value);
}

// The white light that a sample reflects: diffusely in x, as a highlight in y.
vec2 reflected(const int i, Ray ray, vec3 box, float depth) {
    vec4 cached = textureLod(lights[i], box, 0.0);
    vec3 normal = mat3(layers[i].placement_turn) * (cached.rgb * (255.0 / 127.0) - 128.0 / 127.0);
    // An open, flat surface sees half of the sphere.
    float open = min(2.0 * cached.a * cached.a, 1.0);

    // The cache knows nothing of clip planes, and would leave a cut through tissue black.
    float below_cut_mm = (ray.near - depth) * dot(ray.per_depth, ray.cut_normal);
    float cut = clamp(2.0 - 2.0 * below_cut_mm / view.cut_depth_mm, 0.0, 1.0);
    cut *= dot(ray.cut_normal, ray.cut_normal);
    open = mix(pow(open, view.contrast), CUT_LIGHT, cut);
    // Nor does it know of the see-through mode, which lets light in everywhere.
    open = mix(open, 1.0, INNER_LIGHT * (1.0 - view.see_through_floor));
    normal = mix(normal, ray.cut_normal, cut);

    // A short normal means that there is no clear surface. Such tissue gets the mean of all angles.
    float surface = min(length(normal), 1.0);
    normal /= max(surface, 1e-6);
    vec3 halfway = normalize(view.to_lamp.xyz - ray.per_depth / ray.mm_per_depth);
    float diffuse = mix(0.5, max(dot(normal, view.to_lamp.xyz), 0.0), surface);
    float specular = surface * pow(clamp(dot(normal, halfway), 1e-6, 1.0), view.shininess);
    return open * vec2(view.ambient + view.diffuse * diffuse, view.specular * specular * (1.0 - cut));
}

// Premultiplied colour and alpha of one slab. `slab` is from slab_sample, `tissue` from tissue_at.
vec4 shade(const int i, Ray ray, vec3 box, vec2 slab, vec4 tissue) {
    vec2 light = LIT[i] ? reflected(i, ray, box, slab.x) : vec2(1.0, 0.0);
    vec3 color = light.x * tissue.rgb;
    float extinction = tissue.a * layers[i].extinction_per_mm;
    if (ACTIVITY) {
        vec3 at = (view.map_from_offset * vec4(slab.x * ray.per_depth, 1.0)).xyz;
        vec4 own = emitted(activity_table, view.activity_scale, textureLod(activity_map, at, 0.0).r);
        vec3 spill = LIT[i] ? view.glow * textureLod(glows[i], box, 0.0).rgb : vec3(0.0);
        // Glowing tissue gives up grey, so that its colour stays saturated. The glow keeps a part
        // of the shading, so that gyri stay readable inside it.
        color *= 1.0 - max(own.a, 0.6 * min(max(spill.r, max(spill.g, spill.b)), 1.0));
        color += (view.emission * own.rgb + spill * tissue.rgb) * mix(0.4, 1.1, light.x);
        extinction *= max(own.a, view.see_through_floor);
    }
    float alpha = 1.0 - exp(-extinction * slab.y * ray.mm_per_depth);
    return vec4(color + light.y, 1.0) * alpha;
}
