// One pass of an image filter. Past its edge, a volume repeats its outermost voxels.

layout(local_size_x = 8, local_size_y = 8) in;

layout(binding = 0) uniform sampler3D source;
layout(binding = 0, r32f) writeonly uniform image3D result;
layout(std140, binding = 2) uniform Parameters {
    mat4 voxel_from_world;
    vec4 numbers;
};

float value_at(ivec3 voxel) {
    return textureLod(source, (vec3(voxel) + 0.5) / vec3(imageSize(result)), 0.0).r;
}

float filtered(ivec3 voxel) {
#if defined(GAUSSIAN)  // numbers: the axis, and sigma in voxels
    ivec3 axis = ivec3(numbers.xyz);
    float sigma = numbers.w, sum = 0.0, total = 0.0;
    int reach = int(4.0 * sigma + 0.5);
    for (int n = -reach; n <= reach; n++) {
        float weight = n == 0 ? 1.0 : exp(-0.5 * float(n * n) / (sigma * sigma));
        sum += weight * value_at(voxel + n * axis);
        total += weight;
    }
    return sum / total;
#elif defined(GRADIENT)  // central differences
    vec3 per_voxel;
    for (int n = 0; n < 3; n++) {
        ivec3 axis = ivec3(n == 0, n == 1, n == 2);
        per_voxel[n] = 0.5 * (value_at(voxel + axis) - value_at(voxel - axis));
    }
    return length(per_voxel * mat3(voxel_from_world));
#elif defined(THRESHOLD)  // numbers: low and high
    float value = value_at(voxel);
    return float(value >= numbers.x && value <= numbers.y);
#endif
}

void main() {
    ivec3 voxel = ivec3(gl_GlobalInvocationID);
    if (all(lessThan(voxel, imageSize(result)))) imageStore(result, voxel, vec4(filtered(voxel)));
}
