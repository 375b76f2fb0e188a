// One instance a triangle of what a headset's lens does not show.
#include "solids.glsl"

layout(std140, binding = 3) uniform TriangleBlock {
    vec4 corners[3 * BATCH];  // tangents, in xy
};

void main() {
    vec2 tangent = corners[3 * gl_InstanceID + min(gl_VertexID, 2)].xy;
    gl_Position = vec4(2.0 * (tangent - tangents.xz) / (tangents.yw - tangents.xz) - 1.0, -1.0, 1.0);
}
