// A black shape, infinitely far and yet on top of all, so that no ray is followed there.

layout(location = 0) out vec4 picture;

void main() {
    picture = vec4(0.0, 0.0, 0.0, -1e30);
}
