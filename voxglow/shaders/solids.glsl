// Shapes among the volumes. render/solids.py fills these, member for member.
// Each is a ball, rod, box or square that fits the cube from -0.5 to 0.5 of a space of its own.

const float BALL = 1.0, ROD = 2.0, BOX = 3.0;  // negative if on top

layout(std140, binding = 2) uniform SolidView {
    mat4 offset_from_eye;
    vec4 tangents;
    vec4 to_lamp;
};

// As ray.glsl reads it: linear light, and the distance from the eye in millimetres, which is
// negative for a shape that tissue does not hide.
vec4 solid(vec3 light, vec3 offset, bool on_top, out float depth) {
    depth = 0.5 + log2(length(offset)) / 64.0;  // as fine for a micrometre as for a room
    return vec4(light, on_top ? -length(offset) : length(offset));
}

vec4 on_screen(mat4 offset_from_shape, vec3 corner) {
    vec3 seen = (offset_from_shape * vec4(corner, 1.0)).xyz * mat3(offset_from_eye);
    vec2 across = (2.0 * seen.xy + (tangents.xz + tangents.yw) * seen.z) / (tangents.yw - tangents.xz);
    float near_mm = 1e-3 * length(offset_from_shape[3].xyz);
    return vec4(across, -seen.z - 2.0 * near_mm, -seen.z);
}
