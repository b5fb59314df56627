//! Frames in flight, on the public API alone.

use crate::{
    CommandBuffer, CommandPool, Error, ErrorKind, Fence, GraphicsBase, Recording, Result, Semaphore, SwapchainImage,
    WindowSurface,
};

/// More would only add latency, so a larger number is a slip.
const MAX_FRAMES: usize = 64;

/// A ring of per-frame objects, with a `T` of your own in each, so that the CPU records one frame while the GPU
/// draws the last.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// # let mut window = Window::open("frames", [640, 360])?;
/// let mut frames = FramesInFlight::new(2, |_| Buffer::from_data(vk::BufferUsageFlags::UNIFORM_BUFFER, &[0.0_f32]))?;
/// while window.next_frame() {
///     frames.draw(|recording, image, uniforms| {
///         // The GPU is done with this frame's buffer.
///         uniforms.write(0, &[1.0_f32])
///     })?;
/// }
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct FramesInFlight<T = ()> {
    base: GraphicsBase,
    surface: WindowSurface,
    slots: Vec<Slot<T>>,
    next: usize,
}

#[derive(Debug)]
struct Slot<T> {
    fence: Fence,
    image_is_available: Semaphore,
    rendering_is_over: Semaphore,
    commands: CommandBuffer,
    presentation_commands: CommandBuffer,
    data: T,
}

/// One frame's objects, which the GPU has finished with.
#[derive(Debug)]
#[non_exhaustive]
pub struct Frame<'a, T> {
    /// Unsignalled. Pass it to the frame's last submit.
    pub fence: &'a Fence,
    /// For `swap_image`.
    pub image_is_available: &'a Semaphore,
    /// For `present_image`.
    pub rendering_is_over: &'a Semaphore,
    /// For the graphics queue.
    pub commands: &'a mut CommandBuffer,
    /// For the presentation queue, where ownership is transferred.
    pub presentation_commands: &'a mut CommandBuffer,
    /// Your own data for this frame.
    pub data: &'a mut T,
}

impl<T> FramesInFlight<T> {
    /// Creates 1 to 64 sets of objects. `data` makes your own part of each, from its index.
    #[track_caller]
    pub fn new(count: usize, data: impl FnMut(usize) -> Result<T>) -> Result<Self> {
        Self::create(None, count, data)
    }

    /// [`new`](Self::new), for frames that [`draw`](Self::draw) to this window in place of the first.
    #[track_caller]
    pub fn for_surface(surface: &WindowSurface, count: usize, data: impl FnMut(usize) -> Result<T>) -> Result<Self> {
        Self::create(Some(surface), count, data)
    }

    #[track_caller]
    fn create(surface: Option<&WindowSurface>, count: usize, mut data: impl FnMut(usize) -> Result<T>) -> Result<Self> {
        if !(1..=MAX_FRAMES).contains(&count) {
            let (problem, remedy) = (format!("the count is {count}"), format!("ask for 1 to {MAX_FRAMES}; 2 is usual"));
            return Err(Error::new(ErrorKind::InvalidArgument, "create frames in flight", problem, remedy));
        }
        let base = GraphicsBase::base()?;
        let graphics = CommandPool::new(base.queue_family_graphics())?;
        let presentation = CommandPool::new(base.queue_family_presentation())?;
        let mut slots = Vec::new();
        for index in 0..count {
            slots.push(Slot {
                fence: Fence::new()?.named(&format!("frame {index}")),
                image_is_available: Semaphore::new()?.named(&format!("image_is_available {index}")),
                rendering_is_over: Semaphore::new()?.named(&format!("rendering_is_over {index}")),
                commands: graphics.allocate()?.named(&format!("frame {index}")),
                presentation_commands: presentation.allocate()?.named(&format!("presentation {index}")),
                data: data(index)?,
            });
        }
        Ok(Self { surface: surface.unwrap_or(base.surface()).clone(), base, slots, next: 0 })
    }

    /// The number of frames that can be in flight.
    pub fn count(&self) -> usize {
        self.slots.len()
    }

    /// Every frame's own data, as after a resize. The GPU may still be using what it holds.
    pub fn data_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().map(|slot| &mut slot.data)
    }

    /// Waits until the oldest frame has finished, and lends out its objects for a loop of your own.
    #[track_caller]
    pub fn next_frame(&mut self) -> Result<Frame<'_, T>> {
        Self::advance(&mut self.slots, &mut self.next)
    }

    #[track_caller]
    fn advance<'a>(slots: &'a mut [Slot<T>], next: &mut usize) -> Result<Frame<'a, T>> {
        let index = *next;
        slots[index].fence.wait_and_reset()?;
        *next = (index + 1) % slots.len();
        let Slot { fence, image_is_available, rendering_is_over, commands, presentation_commands, data } =
            &mut slots[index];
        Ok(Frame { fence, image_is_available, rendering_is_over, commands, presentation_commands, data })
    }

    /// Runs a whole frame around `record`: wait, acquire, submit, transfer ownership if need be, and present.
    ///
    /// False if there was no image to draw to, in which case `record` was not called. The wait for the image holds
    /// back `COLOR_ATTACHMENT_OUTPUT`, so begin any other use of it with a barrier from `Access::NONE`.
    #[track_caller]
    pub fn draw(
        &mut self,
        record: impl FnOnce(&mut Recording<'_>, &SwapchainImage, &mut T) -> Result<()>,
    ) -> Result<bool> {
        let Self { base, surface, slots, next } = self;
        let Frame { fence, image_is_available, rendering_is_over, commands, presentation_commands, data } =
            Self::advance(slots, next)?;
        let Some(image) = surface.swap_image(image_is_available)? else { return Ok(false) };
        let transfers = image.swapchain().transfers_ownership();
        let mut recording = commands.begin()?;
        record(&mut recording, &image, data)?;
        if transfers {
            surface.cmd_transfer_image_ownership(&mut recording);
        }
        recording.end()?;
        if transfers {
            let mut recording = presentation_commands.begin()?;
            surface.cmd_transfer_image_ownership(&mut recording);
            recording.end()?;
            base.submit_command_buffer_graphics(commands, Some(image_is_available), None, None)?;
            if let Err(error) = base.submit_command_buffer_presentation(
                presentation_commands,
                None,
                Some(rendering_is_over),
                Some(fence),
            ) {
                // No fence covers the first submit, and the next turn of this frame relies on one.
                base.wait_idle()?;
                return Err(error);
            }
        } else {
            base.submit_command_buffer_graphics(
                commands,
                Some(image_is_available),
                Some(rendering_is_over),
                Some(fence),
            )?;
        }
        surface.present_image(Some(rendering_is_over)).map(|()| true)
    }
}
