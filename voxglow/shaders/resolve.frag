// The finished picture, from light that several passes have added up.
#include "resolve.glsl"

layout(binding = SUMS_UNIT) uniform sampler2D sums[2];
layout(location = 0) out vec4 color;

void main() {
    view = stored_view;
    ivec2 at = ivec2(gl_FragCoord.xy);
    color = resolved(texelFetch(sums[0], at, 0), texelFetch(sums[1], at, 0), pixel_solid(), gl_FragDepth);
}
