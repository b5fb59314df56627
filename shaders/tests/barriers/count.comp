#version 450
layout(binding = 3) buffer Counter { uint counter; };

void main() {
    atomicAdd(counter, 1);
}
