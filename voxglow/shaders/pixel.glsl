// Where a pixel looks, and the shape that it meets.
#include "blocks.glsl"

// Linear light, and in alpha the distance to the shape that ends a ray, or else 0.
layout(binding = NEXT_UNIT) uniform sampler2D solids;

vec2 pixel_tangent() {
    return mix(view.tangents.xz, view.tangents.yw, gl_FragCoord.xy / view.size_px);
}

vec4 solid_at(vec2 pixel) {
    return textureLod(solids, pixel / vec2(textureSize(solids, 0)), 0.0);
}

// A pixel with a shape has a ray of its own. So a shared ray goes past shapes, and is dropped where
// they cover all the pixels that would read it.
vec4 pixel_solid() {
    if (view.solids_px == 0.0) return vec4(0.0);
    if (view.solids_px == 1.0) return solid_at(gl_FragCoord.xy);
    vec2 low = 2.0 * gl_FragCoord.xy - 1.5, high = low + 3.0;
    vec4 corners = vec4(solid_at(low).a, solid_at(high).a, solid_at(vec2(low.x, high.y)).a, solid_at(vec2(high.x, low.y)).a);
    return vec4(0.0, 0.0, 0.0, all(notEqual(corners, vec4(0.0))) ? -1.0 : 0.0);
}
