// Region growing: one thread walks a line of voxels there and back, and carries the region along.

layout(local_size_x = 8, local_size_y = 8) in;

layout(location = 0) uniform int axis;
layout(location = 1) uniform ivec3 seed;
layout(binding = 0, r32f) coherent uniform image3D region;
layout(std430, binding = 0) buffer Progress {
    uint reached_more;
};

const float BARRED = 0.0, FREE = 1.0, REACHED = 2.0;

void main() {
    ivec3 size = imageSize(region), voxel = ivec3(0), along = ivec3(axis == 0, axis == 1, axis == 2);
    voxel[(axis + 1) % 3] = int(gl_GlobalInvocationID.x);
    voxel[(axis + 2) % 3] = int(gl_GlobalInvocationID.y);
    if (any(greaterThanEqual(voxel, size))) return;
    int last = size[axis] - 1;
    bool carried = false, changed = false;
    for (int n = 0; n <= 2 * last; n++) {
        ivec3 here = voxel + along * (last - abs(last - n));
        float state = imageLoad(region, here).r;
        carried = state == REACHED || (state == FREE && (carried || here == seed));
        if (carried && state == FREE) {
            imageStore(region, here, vec4(REACHED));
            changed = true;
        }
    }
    if (changed) atomicOr(reached_more, 1u);
}
