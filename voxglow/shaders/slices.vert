// One instance a slab: the rectangle of the screen that holds the slab's part of the volume.
#include "blocks.glsl"

layout(location = 0) uniform int farthest_slab;
flat out float slab;

void main() {
    load_blocks();
    slab = float(farthest_slab - gl_InstanceID);
    vec2 ends = layers[0].first_mm + (slab + vec2(-0.01, 1.01)) * layers[0].step_mm;
    vec2 low = vec2(1e30), high = vec2(-1e30);
    for (int edge = 0; edge < 12; edge++) {
        int axis = edge / 4;
        vec3 corner = vec3(0.0);
        corner[(axis + 1) % 3] = float(edge & 1);
        corner[(axis + 2) % 3] = float((edge >> 1) & 1);
        vec3 extent = layers[0].filled_high.xyz - layers[0].filled_low.xyz;
        vec3 start = (layers[0].offset_from_box * vec4(layers[0].filled_low.xyz + corner * extent, 1.0)).xyz;
        vec3 along = layers[0].offset_from_box[axis].xyz * extent[axis];
        float rise = dot(along, view.slice_normal.xyz);
        vec2 met = (ends - dot(start, view.slice_normal.xyz)) / (abs(rise) < 1e-20 ? 1e-20 : rise);
        if (max(met.x, met.y) < 0.0 || min(met.x, met.y) > 1.0) continue;
        for (int end = 0; end < 2; end++) {
            vec3 seen = (start + clamp(met[end], 0.0, 1.0) * along) * mat3(view.offset_from_eye);
            bool behind = seen.z > -1e-20;  // the slab may then be anywhere on the screen
            low = min(low, behind ? view.tangents.xz : seen.xy / -seen.z);
            high = max(high, behind ? view.tangents.yw : seen.xy / -seen.z);
        }
    }
    vec2 side = vec2(gl_VertexID & 1, gl_VertexID >> 1);
    vec2 tangent = mix(low, max(low, high), bvec2(side));
    vec2 screen = (tangent - view.tangents.xz) / (view.tangents.yw - view.tangents.xz);
    screen += (side - 0.5) / view.size_px;
    gl_Position = vec4(2.0 * clamp(screen, 0.0, 1.0) - 1.0, 0.0, 1.0);
}
