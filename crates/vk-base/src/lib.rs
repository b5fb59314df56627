//! A safe RAII layer over `ash` and `glfw`.
