// The volumes' linear light over the shapes or black, encoded to sRGB here or by the compositor.
#include "srgb.glsl"

layout(binding = 0) uniform sampler2D solids;
layout(binding = 1) uniform sampler2D picture;
layout(location = 0) uniform bool to_srgb;
layout(location = 1) uniform bool is_optical_depth;
layout(location = 0) out vec4 color;

#if DEPTH
layout(binding = 2) uniform sampler2D distances;
layout(location = 2) uniform vec4 tangents;
layout(location = 3) uniform vec4 size_and_range;  // pixels, then the near and far plane in mm

// Of whatever makes most of a pixel. Tissue counts by its mean distance, weighted as its light is.
float depth_of(vec4 solid, float cover) {
    vec4 sums = texelFetch(distances, ivec2(gl_FragCoord.xy), 0);
    if (solid.a == 0.0 && cover < 0.05) return 1.0;
    float distance_mm = solid.a != 0.0 && cover < 0.5 ? abs(solid.a) : sums.r / sums.a;
    vec2 tangent = mix(tangents.xz, tangents.yw, gl_FragCoord.xy / size_and_range.xy);
    float near = size_and_range.z, far = size_and_range.w;
    return clamp(far / (far - near) * (1.0 - near * length(vec3(tangent, 1.0)) / distance_mm), 0.0, 1.0);
}
#endif

void main() {
    vec4 light = texelFetch(picture, ivec2(gl_FragCoord.xy), 0);
    light = clamp(is_optical_depth ? 1.0 - exp(-light) : light, 0.0, 1.0);
    vec4 solid = textureLod(solids, gl_FragCoord.xy / vec2(textureSize(solids, 0)), 0.0);
    light.rgb = min(light.rgb + (1.0 - light.a) * solid.rgb, 1.0);
    color = vec4(to_srgb ? encode_srgb(light.rgb) : light.rgb, 1.0);
#if DEPTH
    gl_FragDepth = depth_of(solid, light.a);
#endif
}
