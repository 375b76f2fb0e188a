// Between linear light and the levels of a display.

vec3 encode_srgb(vec3 light) {
    vec3 curved = 1.055 * pow(max(light, 1e-9), vec3(1.0 / 2.4)) - 0.055;
    return mix(curved, 12.92 * light, lessThan(light, vec3(0.0031308)));
}

vec3 decode_srgb(vec3 level) {
    return mix(pow((level + 0.055) / 1.055, vec3(2.4)), level / 12.92, lessThan(level, vec3(0.04045)));
}
