//! The book's loop with one set of sync objects: each frame waits for the GPU before the next begins.

use shell::Host;
use vk_base::{CommandPool, Fence, GraphicsBase, Result, Semaphore};

use crate::scene::Scene;

pub fn run(host: &mut Host, transfers_ownership: bool) -> Result<()> {
    let base = GraphicsBase::base()?;
    let mut scene = Scene::default();
    let fence = Fence::new()?;
    let (image_is_available, rendering_is_over) = (Semaphore::new()?, Semaphore::new()?);
    let mut commands = CommandPool::new(base.queue_family_graphics())?.allocate()?;
    let mut presentation_commands = CommandPool::new(base.queue_family_presentation())?.allocate()?;

    while host.next_frame() {
        let Some(image) = base.swap_image(&image_is_available)? else { continue };
        let mut recording = commands.begin()?;
        scene.draw(&mut recording, &image)?;

        if transfers_ownership {
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_graphics(&commands, Some(&image_is_available), None, None)?;

            let mut recording = presentation_commands.begin()?;
            base.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_presentation(
                &presentation_commands,
                None,
                Some(&rendering_is_over),
                Some(&fence),
            )?;
        } else {
            recording.end()?;
            base.submit_command_buffer_graphics(
                &commands,
                Some(&image_is_available),
                Some(&rendering_is_over),
                Some(&fence),
            )?;
        }
        base.present_image(Some(&rendering_is_over))?;
        fence.wait_and_reset()?;
    }
    Ok(())
}
