//! The book's loop with frames in flight: the CPU records a frame while the GPU draws the one before.

use shell::Host;
use vk_base::{Frame, FramesInFlight, GraphicsBase, Result};

use crate::scene::Scene;

pub fn run(host: &mut Host, transfers_ownership: bool, count: usize) -> Result<()> {
    let base = GraphicsBase::base()?;
    let mut scene = Scene::default();
    let mut frames = FramesInFlight::new(count, |_| Ok(()))?;

    while host.next_frame() {
        // This waits on the oldest frame's fence. `frames.draw` would do the rest of the loop as well.
        let Frame { fence, image_is_available, rendering_is_over, commands, presentation_commands, .. } =
            frames.next_frame()?;
        let Some(image) = base.swap_image(image_is_available)? else { continue };
        let mut recording = commands.begin()?;
        scene.draw(&mut recording, &image)?;

        if transfers_ownership {
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_graphics(commands, Some(image_is_available), None, None)?;

            let mut recording = presentation_commands.begin()?;
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_presentation(presentation_commands, None, Some(rendering_is_over), Some(fence))?;
        } else {
            recording.end()?;
            base.submit_command_buffer_graphics(
                commands,
                Some(image_is_available),
                Some(rendering_is_over),
                Some(fence),
            )?;
        }
        base.present_image(Some(rendering_is_over))?;
    }
    Ok(())
}
