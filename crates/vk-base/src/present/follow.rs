//! Values that follow the swapchain: each is made on first use, and again after a rebuild that outdates it.
//! Each window has its own.

use std::sync::Weak;

use super::{Swapchain, SwapchainImage};
use crate::error::Result;
use crate::pipeline::{Framebuffer, RenderPass};
use crate::resource::ImageView;

fn refreshed<T, E>(slot: &mut Slot<T>, key: u64, make: impl FnOnce() -> Result<T, E>) -> Result<&mut T, E> {
    // The old value goes first, so that its memory is free for the new one.
    slot.take_if(|(made_for, _)| *made_for != key);
    match slot {
        Some((_, value)) => Ok(value),
        None => Ok(&mut slot.insert((key, make()?)).1),
    }
}

/// A value, and the id of what it was made for.
type Slot<T> = Option<(u64, T)>;

/// One for each window.
#[derive(Debug)]
struct Slots<T>(Vec<(Weak<()>, Slot<T>)>);

impl<T> Slots<T> {
    #[inline]
    fn of(&mut self, image: &SwapchainImage) -> &mut Slot<T> {
        let window = &image.swapchain.0.window;
        let index = if matches!(&self.0[..], [(only, _)] if only.ptr_eq(window)) { 0 } else { self.find(window) };
        &mut self.0[index].1
    }

    /// It also drops the values of closed windows and former devices.
    fn find(&mut self, window: &Weak<()>) -> usize {
        let mut index = 0;
        while let Some((other, _)) = self.0.get(index) {
            if other.strong_count() > 0 || other.ptr_eq(window) { index += 1 } else { drop(self.0.remove(index)) }
        }
        self.0.iter().position(|(other, _)| other.ptr_eq(window)).unwrap_or_else(|| {
            self.0.push((window.clone(), None));
            index
        })
    }
}

macro_rules! follower {
    ($(#[$doc:meta])* $name:ident($stored:ty)) => {
        $(#[$doc])*
        ///
        /// With several windows, it keeps each one's apart.
        #[derive(Debug)]
        pub struct $name<T>(Slots<$stored>);

        impl<T> $name<T> {
            /// Holds nothing until the first `get`.
            pub const fn new() -> Self {
                Self(Slots(Vec::new()))
            }
        }

        impl<T> Default for $name<T> {
            fn default() -> Self {
                Self::new()
            }
        }
    };
}

follower! {
    /// A value that depends on the device and the surface's format or rotation, such as a pipeline.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn frame(render_pass: &mut PerFormat<RenderPass>, image: &SwapchainImage) -> Result<()> {
    /// let render_pass = render_pass.get(image, |swapchain| RenderPass::for_screen(swapchain.format()))?;
    /// # Ok(()) }
    /// ```
    PerFormat(T)
}

follower! {
    /// A value that is made again for each swapchain, such as a depth buffer of its size.
    PerSwapchain(T)
}

follower! {
    /// One value for each swapchain image, such as a command buffer that is recorded once and resubmitted.
    PerImage(Vec<Slot<T>>)
}

impl<T> PerFormat<T> {
    /// The value for the image's format, from `make` if there is none yet.
    pub fn get(&mut self, image: &SwapchainImage, make: impl FnOnce(&Swapchain) -> Result<T>) -> Result<&mut T> {
        refreshed(self.0.of(image), image.swapchain.0.format_id, || make(&image.swapchain))
    }
}

impl<T> PerSwapchain<T> {
    /// The value for the image's swapchain, from `make` if there is none yet.
    pub fn get(&mut self, image: &SwapchainImage, make: impl FnOnce(&Swapchain) -> Result<T>) -> Result<&mut T> {
        refreshed(self.0.of(image), image.swapchain.0.id, || make(&image.swapchain))
    }
}

impl<T> PerImage<T> {
    /// The value for the image, from `make` if there is none yet.
    pub fn get(&mut self, image: &SwapchainImage, make: impl FnOnce(&SwapchainImage) -> Result<T>) -> Result<&mut T> {
        refreshed(self.slot(image), 0, || make(image))
    }

    fn slot(&mut self, image: &SwapchainImage) -> &mut Slot<T> {
        let empty = || Ok::<_, std::convert::Infallible>(image.swapchain.images().iter().map(|_| None).collect());
        let Ok(slots) = refreshed(self.0.of(image), image.swapchain.0.id, empty);
        &mut slots[image.index as usize]
    }
}

/// A framebuffer for each swapchain image, made again whenever the swapchain, the render pass or a view changes.
#[derive(Debug, Default)]
pub struct SwapchainFramebuffers(PerImage<Framebuffer>);

impl SwapchainFramebuffers {
    /// Holds nothing until the first `get`.
    pub const fn new() -> Self {
        Self(PerImage::new())
    }

    /// The framebuffer whose attachment 0 is the image, and whose later attachments are `others`.
    #[track_caller]
    pub fn get(
        &mut self,
        image: &SwapchainImage,
        render_pass: &RenderPass,
        others: &[&ImageView],
    ) -> Result<&Framebuffer> {
        let slot = self.0.slot(image);
        slot.take_if(|(_, framebuffer)| !framebuffer.is_for(render_pass, others));
        match slot {
            Some((_, framebuffer)) => Ok(framebuffer),
            None => Ok(&slot.insert((0, Framebuffer::new(render_pass, &[&[image.view()], others].concat())?)).1),
        }
    }
}
