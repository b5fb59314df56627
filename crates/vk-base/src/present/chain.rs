//! Making one swapchain or headless ring, with its images and views.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::{khr, vk};

use super::swapchain::Inner;
use super::{Plan, Surface, Swapchain, SwapchainOptions};
use crate::device::{Device, RUNS_COMMANDS, Site};
use crate::error::Result;
use crate::resource::{Image, ImageView};
use crate::sync::Presentable;
use crate::tracking::Keep;

/// A `VkSwapchainKHR`. Besides its chain, only calls and open recordings that use its images hold it.
pub(super) struct RawSwapchain {
    pub raw: vk::SwapchainKHR,
    pub loader: khr::swapchain::Device,
    _device: Arc<Device>,
    _surface: Arc<Surface>,
}

impl Drop for RawSwapchain {
    fn drop(&mut self) {
        // SAFETY: retirement lets go only once its submits and presents are over, and nothing else holds it.
        unsafe { self.loader.destroy_swapchain(self.raw, None) };
    }
}

pub(super) struct SwapchainChain {
    pub swapchain: Swapchain,
    pub images: Vec<Arc<Presentable>>,
    /// `None` when headless.
    pub raw: Option<Arc<RawSwapchain>>,
    /// What the images' pins hold.
    _pinned: Keep,
}

/// What a swapchain is for.
pub(super) struct Target<'a> {
    pub device: &'a Arc<Device>,
    pub surface: Option<&'a Arc<Surface>>,
    /// The family that presents to it.
    pub family: u32,
    pub token: &'a Arc<()>,
}

/// The graphics and presentation families, if images are to be exclusive and must pass between them.
fn transfer(device: &Device, options: &SwapchainOptions) -> Option<(u32, u32)> {
    let (from, to) = (device.profile.families.graphics, device.profile.families.presentation);
    // A family that can do nothing but present cannot record its half, so it shares the images instead.

    let can_record = device.profile.info.families[to as usize].queue_flags.intersects(RUNS_COMMANDS);
    (options.is_exclusive && from != to && can_record).then_some((from, to))
}

fn create_raw(
    device: &Arc<Device>,
    surface: &Arc<Surface>,
    plan: &Plan,
    options: &SwapchainOptions,
    shared: &[u32],
    old: vk::SwapchainKHR,
) -> Result<RawSwapchain> {
    let mut info = vk::SwapchainCreateInfoKHR::default()
        .surface(surface.raw)
        .min_image_count(plan.image_count)
        .image_format(plan.format.format)
        .image_color_space(plan.format.color_space)
        .image_extent(vk::Extent2D { width: plan.extent[0], height: plan.extent[1] })
        .image_array_layers(1)
        .image_usage(plan.usage)
        .pre_transform(plan.transform)
        .composite_alpha(plan.alpha)
        .present_mode(if plan.is_paced { vk::PresentModeKHR::MAILBOX } else { plan.mode })
        .clipped(plan.is_clipped)
        .old_swapchain(old);
    if shared.len() > 1 {
        info = info.image_sharing_mode(vk::SharingMode::CONCURRENT).queue_family_indices(shared);
    }
    let (mut chain, loader) = (options.chain.clone(), khr::swapchain::Device::new(&device.instance.raw, &device.raw));
    info.p_next = chain.link(info.p_next);
    // SAFETY: the plan keeps to what the surface offers, and `old` is null or its swapchain until now.
    let raw = device.checked(unsafe { loader.create_swapchain(&info, None) })?;
    device.name(raw, "swapchain");
    // SwiftShader on X11 ends the program if a swapchain is destroyed before the server has heard of its images.
    // This query is a round trip to the server.
    let _ = surface.capabilities(&device.profile.info);
    Ok(RawSwapchain { raw, loader, _device: device.clone(), _surface: surface.clone() })
}

impl SwapchainChain {
    /// `format_id` is that of the last swapchain, if its format was the same.
    pub fn new(
        Target { device, surface, family, token }: Target<'_>,
        (plan, options): (&Arc<Plan>, &SwapchainOptions),
        old: vk::SwapchainKHR,
        format_id: Option<u64>,
    ) -> Result<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let (site, families) = (Site::on(device), device.profile.families);
        // The program can record a transfer only for the device's own presentation family.
        let transfer = transfer(device, options).filter(|&(_, to)| to == family);
        let is_exclusive = transfer.is_some() || (options.is_exclusive && families.graphics == family);
        let shared = if is_exclusive { Vec::new() } else { device.families() };
        let raw = surface
            .map(|surface| create_raw(device, surface, plan, options, &shared, old).map(Arc::new))
            .transpose()?;
        let pinned = raw.clone().map_or_else(|| Arc::new(()) as Keep, |raw| raw as Keep);
        let handles: Vec<_> = match &raw {
            // SAFETY: the swapchain is alive.
            Some(raw) => unsafe { raw.loader.get_swapchain_images(raw.raw) }?.into_iter().map(Some).collect(),
            None => vec![None; plan.image_count as usize],
        };

        let mut description = Image::builder(plan.format.format, plan.extent, plan.usage);
        if shared.len() > 1 {
            description = description.concurrent();
        }
        let (mut presentables, mut images, mut views) = (Vec::new(), Vec::new(), Vec::new());
        for (index, handle) in handles.into_iter().enumerate() {
            let presentable = Presentable::new(&pinned);
            let image = match handle {
                Some(handle) => description.clone().adopt(&site, handle, presentable.clone())?,
                None => description.clone().build_on(&site, Some(presentable.clone()))?,
            };
            let name = format!("swapchain image {index}");
            views.push(ImageView::builder(&image).build_on(&site)?.named(&name));
            images.push(image.named(&name));
            presentables.push(presentable);
        }
        let (id, handle) =
            (NEXT_ID.fetch_add(1, Ordering::Relaxed), raw.as_ref().map(|raw| raw.raw).unwrap_or_default());
        let inner = Inner {
            raw: handle,
            surface: surface.map(|surface| surface.raw).unwrap_or_default(),
            plan: plan.clone(),
            images,
            views,
            transfer,
            window: Arc::downgrade(token),
            id,
            format_id: format_id.unwrap_or(id),
        };
        Ok(Self { swapchain: Swapchain(Arc::new(inner)), images: presentables, raw, _pinned: pinned })
    }
}
