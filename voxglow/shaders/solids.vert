// Six instances a shape: the faces of the cube around it.
#include "solids.glsl"

struct Shape {
    mat4 offset_from_shape;
    mat4 shape_from_offset;
    vec4 color_and_kind;
};

layout(std140, binding = 3) uniform ShapeBlock {
    Shape shapes[BATCH];
};

out vec3 on_cube;
flat out mat4 offset_from_shape;
flat out mat4 shape_from_offset;
flat out vec4 color_and_kind;

void main() {
    Shape shape = shapes[gl_InstanceID / 6];
    offset_from_shape = shape.offset_from_shape;
    shape_from_offset = shape.shape_from_offset;
    color_and_kind = shape.color_and_kind;
    int axis = gl_InstanceID % 3;
    vec3 corner = vec3(gl_InstanceID % 6 / 3, gl_VertexID & 1, gl_VertexID >> 1) - 0.5;
    on_cube = axis == 0 ? corner : axis == 1 ? corner.zxy : corner.yzx;
    // Only faces towards the eye are drawn, so a shape around the eye does not blind it.
    bool facing = shape_from_offset[3][axis] * sign(corner.x) > 0.5;
    gl_Position = facing ? on_screen(offset_from_shape, on_cube) : vec4(2.0, 2.0, 2.0, 1.0);
}
