//! Runs raw `ash` on the chaos driver, over lavapipe and SwiftShader, under the validation layer.
#![expect(
    clippy::undocumented_unsafe_blocks,
    reason = "every block is plain Vulkan, which the validation layer judges"
)]

mod barriers;
mod cli;
mod completion;
mod desktops;
mod devices;
mod faults;
mod gpu;
mod heaps;
mod lab;
mod presentation;
mod render_loop;
mod spoil;
mod violations;
