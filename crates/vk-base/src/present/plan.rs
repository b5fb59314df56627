//! Choosing what swapchain to make: plain functions over plain data.

use ash::vk::{self, ColorSpaceKHR as Space, Format, FormatFeatureFlags as Can, ImageUsageFlags as Usage};
use ash::vk::{CompositeAlphaFlagsKHR as Alpha, PresentModeKHR as Mode, SurfaceTransformFlagsKHR as Transform};

use super::Surface;
use crate::device::{Chain, Device, FormatInfo};
use crate::error::{Result, ensure, fault};

/// What the program asked for.
#[derive(Clone, Debug)]
pub(crate) struct SwapchainOptions {
    /// The window's framebuffer size, or the size of the headless images.
    pub size: [u32; 2],
    pub present_mode: Mode,
    pub formats: Vec<vk::SurfaceFormatKHR>,
    pub usage: Usage,
    pub image_count: Option<u32>,
    pub is_exclusive: bool,
    pub pre_rotates: bool,
    pub allows_transfers: bool,
    pub chain: Chain,
}

impl Default for SwapchainOptions {
    fn default() -> Self {
        Self {
            size: [0; 2],
            present_mode: Mode::FIFO,
            formats: Vec::new(),
            usage: Usage::COLOR_ATTACHMENT,
            image_count: None,
            is_exclusive: false,
            pre_rotates: false,
            allows_transfers: true,
            chain: Chain::default(),
        }
    }
}

/// What the surface, or the headless ring, can do.
pub(super) struct Offer {
    pub capabilities: vk::SurfaceCapabilitiesKHR,
    pub formats: Vec<(vk::SurfaceFormatKHR, Can)>,
    pub modes: Vec<Mode>,
    pub is_wayland: bool,
}

/// The swapchain that the two agree on.
#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub format: vk::SurfaceFormatKHR,
    pub extent: [u32; 2],
    pub image_count: u32,
    pub usage: Usage,
    pub mode: Mode,
    /// The driver is given `MAILBOX`, and the library waits for the compositor to make that act as `mode`.
    pub is_paced: bool,
    /// The surface leaves the extent to the program, and so never reports a stale one.
    pub has_undefined_extent: bool,
    pub is_clipped: bool,
    pub alpha: Alpha,
    pub transform: Transform,
    /// How the surface was turned when this was planned.
    pub surface_transform: Transform,
    pub offered_formats: Vec<vk::SurfaceFormatKHR>,
    pub offered_modes: Vec<Mode>,
}

const MODES: [Mode; 4] = [Mode::FIFO, Mode::FIFO_RELAXED, Mode::MAILBOX, Mode::IMMEDIATE];

pub(super) fn capabilities(device: &Device, surface: Option<&Surface>) -> Result<vk::SurfaceCapabilitiesKHR> {
    let limits = device.limits();
    let largest = |limit: u32| limit.min(limits.max_image_dimension2_d);
    let most =
        vk::Extent2D { width: largest(limits.max_framebuffer_width), height: largest(limits.max_framebuffer_height) };
    let Some(surface) = surface else {
        return Ok(vk::SurfaceCapabilitiesKHR {
            min_image_count: 2,
            max_image_count: 16,
            current_extent: vk::Extent2D { width: u32::MAX, height: u32::MAX },
            min_image_extent: vk::Extent2D { width: 1, height: 1 },
            max_image_extent: most,
            max_image_array_layers: 1,
            supported_transforms: Transform::IDENTITY,
            current_transform: Transform::IDENTITY,
            supported_composite_alpha: Alpha::OPAQUE,
            supported_usage_flags: usages_of(Can::from_raw(!0)),
        });
    };
    let mut found = surface.capabilities(&device.profile.info)?;
    found.max_image_extent.width = found.max_image_extent.width.min(most.width);
    found.max_image_extent.height = found.max_image_extent.height.min(most.height);
    Ok(found)
}

impl Offer {
    pub fn of(device: &Device, surface: Option<&Surface>) -> Result<Self> {
        let headless = [
            (Format::R8G8B8A8_SRGB, Space::SRGB_NONLINEAR),
            (Format::B8G8R8A8_SRGB, Space::SRGB_NONLINEAR),
            (Format::R8G8B8A8_UNORM, Space::SRGB_NONLINEAR),
            (Format::B8G8R8A8_UNORM, Space::SRGB_NONLINEAR),
            (Format::A2B10G10R10_UNORM_PACK32, Space::SRGB_NONLINEAR),
            (Format::R16G16B16A16_SFLOAT, Space::EXTENDED_SRGB_LINEAR_EXT),
        ];
        let (formats, mut modes) = match surface {
            Some(surface) => (surface.formats(&device.profile.info)?, surface.present_modes(&device.profile.info)?),
            None => (
                headless.map(|(format, color_space)| vk::SurfaceFormatKHR { format, color_space }).into(),
                MODES.into(),
            ),
        };
        // The shared modes follow other rules.
        modes.retain(|mode| MODES.contains(mode));
        let formats = formats
            .into_iter()
            .map(|each| (each, device.format_properties(each.format).optimal_tiling_features))
            .collect();
        let is_wayland = surface.is_some_and(|surface| surface.window.wayland.is_some());
        // Last, since the window may be changing size and the swapchain must match it.
        Ok(Self { formats, modes, is_wayland, capabilities: capabilities(device, surface)? })
    }
}

fn usages_of(features: Can) -> Usage {
    [
        (Can::COLOR_ATTACHMENT, Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT),
        (Can::TRANSFER_SRC, Usage::TRANSFER_SRC),
        (Can::TRANSFER_DST, Usage::TRANSFER_DST),
        (Can::SAMPLED_IMAGE, Usage::SAMPLED),
        (Can::STORAGE_IMAGE, Usage::STORAGE),
    ]
    .into_iter()
    .filter(|&(feature, _)| features.contains(feature))
    .fold(Usage::empty(), |all, (_, usage)| all | usage)
}

/// The surface's own extent, or the window's size where the surface leaves it to the program. It may hold a zero.
pub(super) fn choose_extent(capabilities: &vk::SurfaceCapabilitiesKHR, size: [u32; 2]) -> [u32; 2] {
    let [current, least, most] =
        [capabilities.current_extent, capabilities.min_image_extent, capabilities.max_image_extent]
            .map(|each| [each.width, each.height]);
    let wanted = if current[0] == u32::MAX { size } else { current };
    std::array::from_fn(|axis| if wanted[axis] == 0 { 0 } else { wanted[axis].max(least[axis]).min(most[axis]) })
}

const ROTATIONS: [Transform; 4] =
    [Transform::IDENTITY, Transform::ROTATE_90, Transform::ROTATE_180, Transform::ROTATE_270];

/// With the identity, the window system turns the picture and the program need not.
fn choose_transform(can: &vk::SurfaceCapabilitiesKHR, pre_rotates: bool) -> Transform {
    let program_turns = pre_rotates && ROTATIONS.contains(&can.current_transform);
    if program_turns || !can.supported_transforms.contains(Transform::IDENTITY) {
        can.current_transform
    } else {
        Transform::IDENTITY
    }
}

impl Plan {
    pub fn quarter_turns(&self) -> u32 {
        ROTATIONS.iter().position(|&rotation| rotation == self.transform).unwrap_or(0) as u32
    }

    /// What a pipeline for the swapchain may depend on.
    pub fn look(&self) -> (vk::SurfaceFormatKHR, Transform) {
        (self.format, self.transform)
    }
}

pub(super) fn plan(offer: &Offer, options: &SwapchainOptions) -> Result<Plan> {
    let can = &offer.capabilities;
    let missing = options.usage & !can.supported_usage_flags;
    ensure!(missing.is_empty(), Unsupported, "the surface does not allow the image usage {missing:?}";
        "draw to an image of your own, and copy or sample that");
    let usable = offer.formats.iter().filter(|(_, features)| usages_of(*features).contains(options.usage));
    let rank = |(format, _): &&(vk::SurfaceFormatKHR, Can)| {
        let info = FormatInfo::of(format.format);
        let wish = options.formats.iter().position(|wish| wish == format).unwrap_or(usize::MAX);
        let is_plain = info.is_some_and(|info| info.block_size() == 4 && info.alignment == 1);
        (wish, format.color_space != Space::SRGB_NONLINEAR, !info.is_some_and(|info| info.is_srgb()), !is_plain)
    };
    let &(format, features) = usable.clone().min_by_key(rank).ok_or_else(
        || fault!(Unsupported, "no format of the surface allows the image usage {:?}", options.usage; "require less"),
    )?;

    let stand_in = if options.present_mode == Mode::IMMEDIATE { Mode::MAILBOX } else { Mode::FIFO };
    let most_images = if can.max_image_count == 0 { can.min_image_count.max(16) } else { can.max_image_count };
    let alphas = [Alpha::OPAQUE, Alpha::INHERIT, Alpha::PRE_MULTIPLIED, Alpha::POST_MULTIPLIED];
    let mode =
        [options.present_mode, stand_in].into_iter().find(|mode| offer.modes.contains(mode)).unwrap_or(Mode::FIFO);
    // The program's own structures may depend on the mode.
    let can_pace = offer.is_wayland && offer.modes.contains(&Mode::MAILBOX) && options.chain.is_empty();
    let transfers = if options.allows_transfers { Usage::TRANSFER_SRC | Usage::TRANSFER_DST } else { Usage::empty() };
    Ok(Plan {
        format,
        extent: choose_extent(can, options.size),
        image_count: options.image_count.unwrap_or(can.min_image_count + 1).max(can.min_image_count).min(most_images),
        usage: options.usage | (transfers & can.supported_usage_flags & usages_of(features)),
        mode,
        is_paced: can_pace && [Mode::FIFO, Mode::FIFO_RELAXED].contains(&mode),
        has_undefined_extent: can.current_extent.width == u32::MAX,
        // Clipping leaves covered pixels undefined, which would show in a screenshot.
        is_clipped: !(options.usage | transfers).intersects(Usage::TRANSFER_SRC | Usage::SAMPLED | Usage::STORAGE),
        alpha: alphas.into_iter().find(|&alpha| can.supported_composite_alpha.contains(alpha)).unwrap_or(Alpha::OPAQUE),
        transform: choose_transform(can, options.pre_rotates),
        surface_transform: can.current_transform,
        offered_formats: usable.map(|(format, _)| *format).collect(),
        offered_modes: offer.modes.clone(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offer(formats: &[Format]) -> Offer {
        let extent = |width, height| vk::Extent2D { width, height };
        let capabilities = vk::SurfaceCapabilitiesKHR {
            min_image_count: 2,
            max_image_count: 2,
            current_extent: extent(u32::MAX, u32::MAX),
            min_image_extent: extent(2, 2),
            max_image_extent: extent(100, 100),
            supported_composite_alpha: Alpha::PRE_MULTIPLIED,
            supported_usage_flags: Usage::COLOR_ATTACHMENT,
            ..Default::default()
        };
        let format = |&format| (vk::SurfaceFormatKHR { format, color_space: Space::SRGB_NONLINEAR }, Can::from_raw(!0));
        Offer {
            capabilities,
            formats: formats.iter().map(format).collect(),
            modes: vec![Mode::FIFO],
            is_wayland: false,
        }
    }

    #[test]
    fn the_extent_is_the_surfaces_or_else_the_windows_and_zero_stays_zero() {
        let mut can = offer(&[]).capabilities;
        assert_eq!(choose_extent(&can, [1, 500]), [2, 100]);
        assert_eq!(choose_extent(&can, [50, 0]), [50, 0]);
        can.current_extent = vk::Extent2D { width: 30, height: 40 };
        assert_eq!(choose_extent(&can, [50, 0]), [30, 40]);
    }

    #[test]
    fn wishes_come_first_then_srgb_then_eight_bits() {
        let formats = [Format::A2B10G10R10_UNORM_PACK32, Format::B8G8R8A8_UNORM, Format::B8G8R8A8_SRGB];
        let mut options = SwapchainOptions::default();
        assert_eq!(plan(&offer(&formats), &options).unwrap().format.format, formats[2]);
        assert_eq!(plan(&offer(&formats[..2]), &options).unwrap().format.format, formats[1]);
        options.formats = vec![offer(&formats).formats[0].0];
        assert_eq!(plan(&offer(&formats), &options).unwrap().format.format, formats[0]);
    }

    #[test]
    fn only_fifo_on_wayland_is_paced() {
        let mut offer = offer(&[Format::B8G8R8A8_UNORM]);
        let is_paced = |offer: &Offer, present_mode| {
            plan(offer, &SwapchainOptions { present_mode, ..Default::default() }).unwrap().is_paced
        };
        offer.modes.push(Mode::MAILBOX);
        assert!(!is_paced(&offer, Mode::FIFO));
        offer.is_wayland = true;
        assert_eq!(
            [Mode::FIFO, Mode::FIFO_RELAXED, Mode::MAILBOX].map(|mode| is_paced(&offer, mode)),
            [true, true, false]
        );
        offer.modes.pop();
        assert!(!is_paced(&offer, Mode::FIFO));
    }

    #[test]
    fn the_least_surface_gets_a_plan_and_refuses_only_what_is_required() {
        let mut options = SwapchainOptions { present_mode: Mode::MAILBOX, ..Default::default() };
        let offer = offer(&[Format::B8G8R8A8_UNORM]);
        let made = plan(&offer, &options).unwrap();
        assert_eq!(
            (made.mode, made.image_count, made.alpha, made.usage),
            (Mode::FIFO, 2, Alpha::PRE_MULTIPLIED, Usage::COLOR_ATTACHMENT)
        );
        options.usage |= Usage::STORAGE;
        assert!(plan(&offer, &options).unwrap_err().problem().contains("STORAGE"));
    }
}
