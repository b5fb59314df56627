#version 450
layout(push_constant) uniform Push { uint slot; };
layout(binding = 3) writeonly buffer Result { uint slots[]; };

void main() {
    slots[slot] = slot;
}
