// A panel, a label or the slice on a cut.
#include "solids.glsl"
#include "srgb.glsl"

layout(binding = 0) uniform sampler2D levels;
layout(location = 4) uniform float darkest;  // what is darker is left out
layout(location = 5) uniform bool on_top;
in vec2 at;
in vec3 offset;
layout(location = 0) out vec4 picture;

void main() {
    // Four taps on a turned grid, so that far text does not sparkle.
    vec2 a = (3.0 * dFdx(at) + dFdy(at)) / 10.0, b = (3.0 * dFdy(at) - dFdx(at)) / 10.0;
    vec4 level = textureLod(levels, at + a, 0.0) + textureLod(levels, at - a, 0.0);
    level = (level + textureLod(levels, at + b, 0.0) + textureLod(levels, at - b, 0.0)) / 4.0;
    if (level.a < 0.5 || max(level.r, max(level.g, level.b)) < darkest) discard;
    picture = solid(decode_srgb(level.rgb), offset, on_top, gl_FragDepth);
}
