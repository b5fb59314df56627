fn main() {
    vk_glsl::build("shaders")
}
