//! Creating and destroying swapchains, and when one goes out of date.

use crate::device::{Device, Swapchain};
use crate::ffi::{Allocator, Outcome, code, collect, real};
use crate::stamp::Stamp;
use crate::state::state;
use crate::surface;
use ash::vk::{self, Handle};
use vk_chaos_protocol::{Kind, Step};

impl Swapchain {
    /// Fails if its surface is lost or it is out of date, which it then stays.
    pub fn check(&mut self) -> Outcome {
        surface::check(self.surface)?;
        let mut state = state();
        self.out_of_date |= state.forced_extent().map_or(self.extent_was_forced, |forced| forced != self.extent);
        self.out_of_date |= [Kind::ImageCountChanges, Kind::FormatChanges]
            .into_iter()
            .any(|kind| state.number(kind).is_some_and(|frames| frames > 0 && self.presents >= frames));
        if self.out_of_date { Err(vk::Result::ERROR_OUT_OF_DATE_KHR) } else { Ok(()) }
    }

    /// Lets the two scenarios that end a swapchain strike at this call.
    pub fn endanger(&mut self, surface_lost: Kind, out_of_date: Kind) -> Outcome {
        self.check()?;
        if state().fires(surface_lost) {
            state().lost_surfaces.insert(self.surface);
        } else {
            self.out_of_date = state().fires(out_of_date);
        }
        if self.out_of_date { Err(vk::Result::ERROR_OUT_OF_DATE_KHR) } else { surface::check(self.surface) }
    }

    /// Whether the real window's size is hidden, and with it the real driver's complaints about it.
    pub fn ignores_window(&self) -> bool {
        self.extent_was_forced || state().is_on(Kind::UndefinedExtent)
    }
}

/// Takes out of a request what only the made-up surface supports.
fn real_request<'a>(device: &Device, info: &vk::SwapchainCreateInfoKHR<'a>) -> Outcome<vk::SwapchainCreateInfoKHR<'a>> {
    let mut real = vk::SurfaceCapabilitiesKHR::default();
    real!(PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR(device.physical, info.surface, &mut real)).result()?;
    let mut request = info.image_sharing_mode(device.real_sharing(info.image_sharing_mode));
    if !real.supported_transforms.contains(info.pre_transform) {
        request.pre_transform = real.current_transform;
    }
    if !real.supported_composite_alpha.contains(info.composite_alpha) {
        let supported = real.supported_composite_alpha.as_raw();
        request.composite_alpha = vk::CompositeAlphaFlagsKHR::from_raw(supported & supported.wrapping_neg());
    }
    let mut state = state();
    if !state.is_on(Kind::FixedImageCount) {
        let mut count = info.min_image_count;
        if state.is_on(Kind::AlternateImages) || state.is_on(Kind::RandomImages) {
            count = count.max(2);
        }
        if state.is_on(Kind::ImageCountChanges) {
            count += [0, 2, 1][state.surface(info.surface).swapchains as usize % 3];
        }
        if count != info.min_image_count {
            request.min_image_count = surface::allowed_image_count(count, &real);
        }
    }
    Ok(request)
}

fn planned_failure(device: &Device, info: &vk::SwapchainCreateInfoKHR<'_>) -> Outcome {
    device.check()?;
    surface::check(info.surface)?;
    device.persona.reach(Step::Swapchain)?;
    state().spend_memory(Kind::CreationOutOfMemory)?;
    if info.image_extent.width == 0 || info.image_extent.height == 0 {
        state().report.add_violation("a swapchain was requested with no area".into());
        return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
    }
    if state().fires(Kind::SwapchainFails) { Err(vk::Result::ERROR_INITIALIZATION_FAILED) } else { Ok(()) }
}

pub unsafe extern "system" fn create(
    handle: vk::Device,
    info: &vk::SwapchainCreateInfoKHR<'_>,
    allocator: Allocator,
    out: &mut vk::SwapchainKHR,
) -> vk::Result {
    code(|| {
        let device = Device::of(handle);
        device.books().ledger.late_fences.clear();
        let old_extent = device.books().swapchains.get_mut(&info.old_swapchain).map(|old| {
            old.out_of_date = true;
            old.extent
        });
        let mut request = real_request(&device, info)?;
        let mut swapchain = vk::SwapchainKHR::null();
        if let Err(error) = planned_failure(&device, info) {
            // Only a real creation retires the real old swapchain, which frees the window for the next try.
            if let Some(extent) = old_extent {
                request.image_extent = extent;
                if real!(PFN_vkCreateSwapchainKHR(handle, &request, allocator, &mut swapchain)) == vk::Result::SUCCESS {
                    // SwiftShader's X11 images must reach the server before they go, and this query is a round trip.
                    let _ = real_request(&device, info);
                    real!(PFN_vkDestroySwapchainKHR(handle, swapchain, allocator));
                }
            }
            return Err(error);
        }
        real!(PFN_vkCreateSwapchainKHR(handle, &request, allocator, &mut swapchain)).result()?;
        let images = collect(|count, out| real!(PFN_vkGetSwapchainImagesKHR(handle, swapchain, count, out)))
            .inspect_err(|_| real!(PFN_vkDestroySwapchainKHR(handle, swapchain, allocator)))?;

        let mut books = device.books();
        if info.image_sharing_mode == vk::SharingMode::EXCLUSIVE {
            books.ownership.owners.extend(images.iter().map(|&image| (image, None)));
        }
        if let Some(spoiler) = &mut books.spoiler {
            spoiler.images.add_swapchain(&images, info);
        }
        let mut state = state();
        state.surface(info.surface).swapchains += 1;
        state.swapchains += 1;
        state.created("Swapchain", 1);
        state.report.set_swapchain(info, images.len() as u32);
        let record = Swapchain {
            surface: info.surface,
            extent: info.image_extent,
            extent_was_forced: state.forced_extent().is_some(),
            is_fifo: [vk::PresentModeKHR::FIFO, vk::PresentModeKHR::FIFO_RELAXED].contains(&info.present_mode),
            images: images.into_iter().map(|image| (image, Stamp::default())).collect(),
            ..Swapchain::default()
        };
        books.swapchains.insert(swapchain, record);
        *out = swapchain;
        Ok(())
    })
}

pub unsafe extern "system" fn destroy(handle: vk::Device, swapchain: vk::SwapchainKHR, allocator: Allocator) {
    let device = Device::of(handle);
    let _ = device.check();
    let mut books = device.books();
    books.ledger.late_fences.clear();
    if let Some(record) = books.swapchains.remove(&swapchain) {
        if record.images.iter().any(|(_, present)| books.ledger.is_pending(present)) {
            books.ledger.violation("swapchain", swapchain, "was destroyed while a present still used it");
        }
        for (image, _) in record.images {
            // SwiftShader frees a retired swapchain's images at once, so a newer one may have their handles.
            if books.swapchains.values().flat_map(|other| &other.images).any(|(other, _)| *other == image) {
                continue;
            }
            books.ownership.forget(image.as_raw());
            books.ledger.names.remove(&image.as_raw());
        }
        books.ledger.names.remove(&swapchain.as_raw());
        state().destroyed("Swapchain", 1);
    }
    drop(books);
    real!(PFN_vkDestroySwapchainKHR(handle, swapchain, allocator));
}
