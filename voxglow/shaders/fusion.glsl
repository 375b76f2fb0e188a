// What is at a point of a layer, together with the partner that is fused into it (Abellan et al.).
#include "blocks.glsl"
#include "classify.glsl"

struct Look {
    Tissue own, other;
    float share;    // the partner's
    float opacity;  // of the two together
};

// `other_box` counts only if the partner `overlaps` here.
Look look_at(const int i, vec3 box, vec3 other_box, bool overlaps) {
    Look look;
    look.own = look.other = tissue_at(i, box);
    look.share = 0.0;
#if ANY_FUSION
    if (SLOT[i].partner >= 0 && overlaps) {
        look.other = tissue_at(max(SLOT[i].partner, 0), other_box);
        vec2 positions = vec2(look.own.position, look.other.position);
        look.share = textureLod(tables[SLOT[i].weights], positions, 0.0).r;
        if (SLOT[i].fusion == FUSE_VALUES) {
            look.own = scalar_tissue(i, mix(positions.x, positions.y, look.share));
            look.share = 0.0;
        } else if (SLOT[i].fusion == FUSE_SURFACE) {
            // Paint: the partner gives colour, but no opacity.
            look.own.color = mix(look.own.color, look.other.color, look.share * look.other.opacity);
            look.share = 0.0;
        } else if (SLOT[i].fusion == FUSE_NORMAL) {
            // Half at the surface, all beneath it, and none outside or past the chosen depth.
            float depth_mm = textureLod(volumes[SLOT[i].depth], box, 0.0).r;
            float skin_mm = 0.1 * layers[i].fusion_depth_mm;
            float rise = clamp(0.5 + 0.5 * depth_mm / skin_mm, 0.0, 1.0);
            look.share *= depth_mm < layers[i].fusion_depth_mm ? rise : 0.0;
        }
    }
#endif
    look.opacity = mix(look.own.opacity, look.other.opacity, look.share);
    return look;
}
