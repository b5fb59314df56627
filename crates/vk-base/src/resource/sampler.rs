//! Samplers.

use std::sync::atomic::{AtomicU32, Ordering};

use ash::vk::{self, Filter, SamplerAddressMode as Address, SamplerMipmapMode as Mipmap};

use crate::device::arguments::{in_range, within_limit};
use crate::device::{Chain, Device, Feature, Owned, chain_door, create, object};
use crate::error::{Result, ensure};
use crate::tracking::Shared;

/// How a shader filters and addresses an image. Clones share the sampler.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<()> {
/// let tiled = Sampler::builder().address_mode(vk::SamplerAddressMode::REPEAT).build()?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Sampler(pub(crate) Shared<Inner>);

pub(crate) struct Inner {
    pub object: Owned<vk::Sampler>,
    pub is_linear: bool,
    pub compares: bool,
    _counted: Counted,
}

object!(Sampler(Inner), Sampler);

/// One of the limited number of samplers that may exist at once.
struct Counted;

static LIVE_SAMPLERS: AtomicU32 = AtomicU32::new(0);

impl Counted {
    fn new(device: &Device) -> Result<Self> {
        let (counted, live) = (Self, LIVE_SAMPLERS.fetch_add(1, Ordering::Relaxed) + 1);
        within_limit(
            "the number of samplers",
            live,
            device.limits().max_sampler_allocation_count,
            "maxSamplerAllocationCount",
        )?;
        Ok(counted)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        LIVE_SAMPLERS.fetch_sub(1, Ordering::Relaxed);
    }
}

/// The options of a [`Sampler`].
#[derive(Clone, Debug)]
#[must_use]
pub struct SamplerBuilder {
    info: vk::SamplerCreateInfo<'static>,
    chain: Chain,
}

impl SamplerBuilder {
    /// The filters for magnification and minification. The default is linear.
    pub fn filter(self, magnify: Filter, minify: Filter) -> Self {
        Self { info: self.info.mag_filter(magnify).min_filter(minify), ..self }
    }

    /// How mip levels are blended. The default is linear.
    pub fn mipmap_mode(self, mode: Mipmap) -> Self {
        Self { info: self.info.mipmap_mode(mode), ..self }
    }

    /// No filtering at all, between texels or between mip levels.
    pub fn nearest(self) -> Self {
        self.filter(Filter::NEAREST, Filter::NEAREST).mipmap_mode(Mipmap::NEAREST)
    }

    /// What lies past the edges, on every axis. The default is `CLAMP_TO_EDGE`.
    pub fn address_mode(self, mode: Address) -> Self {
        self.address_modes([mode; 3])
    }

    /// What lies past the edges along u, v and w.
    pub fn address_modes(self, [u, v, w]: [Address; 3]) -> Self {
        Self { info: self.info.address_mode_u(u).address_mode_v(v).address_mode_w(w), ..self }
    }

    /// The colour that `CLAMP_TO_BORDER` gives.
    pub fn border_color(self, color: vk::BorderColor) -> Self {
        Self { info: self.info.border_color(color), ..self }
    }

    /// Anisotropic filtering with up to `max` samples. It needs [`Feature::SamplerAnisotropy`].
    pub fn anisotropy(self, max: f32) -> Self {
        Self { info: self.info.anisotropy_enable(true).max_anisotropy(max), ..self }
    }

    /// Compares depths in place of returning them, for shadow samplers.
    pub fn compare(self, op: vk::CompareOp) -> Self {
        Self { info: self.info.compare_enable(true).compare_op(op), ..self }
    }

    /// Clamps the level of detail. The default allows every level.
    pub fn lod_range(self, min: f32, max: f32) -> Self {
        Self { info: self.info.min_lod(min).max_lod(max), ..self }
    }

    /// Adds to the level of detail.
    pub fn lod_bias(self, bias: f32) -> Self {
        Self { info: self.info.mip_lod_bias(bias), ..self }
    }

    chain_door!(push_next, ExtendsSamplerCreateInfo, "VkSamplerCreateInfo", chain);

    #[inline]
    fn check(&self, device: &Device) -> Result<()> {
        let (info, limits) = (&self.info, device.limits());
        [info.mag_filter, info.min_filter]
            .into_iter()
            .try_for_each(|each| in_range(each, Filter::NEAREST, Filter::LINEAR))?;
        in_range(info.mipmap_mode, Mipmap::NEAREST, Mipmap::LINEAR)?;
        in_range(info.compare_op, vk::CompareOp::NEVER, vk::CompareOp::ALWAYS)?;
        in_range(info.border_color, vk::BorderColor::FLOAT_TRANSPARENT_BLACK, vk::BorderColor::INT_OPAQUE_WHITE)?;
        for mode in [info.address_mode_u, info.address_mode_v, info.address_mode_w] {
            in_range(mode, Address::REPEAT, Address::MIRROR_CLAMP_TO_EDGE)?;
            device.need(
                mode == Address::MIRROR_CLAMP_TO_EDGE,
                Feature::SamplerMirrorClampToEdge,
                "`MIRROR_CLAMP_TO_EDGE`",
            )?;
        }
        if info.anisotropy_enable == vk::TRUE {
            device.need(true, Feature::SamplerAnisotropy, "anisotropic filtering")?;
            ensure!(info.max_anisotropy >= 1.0, InvalidArgument, "the anisotropy is {}", info.max_anisotropy;
                "make it at least 1");
            within_limit("the anisotropy", info.max_anisotropy, limits.max_sampler_anisotropy, "maxSamplerAnisotropy")?;
        }
        device.need(info.mip_lod_bias != 0.0, Feature::SamplerMipLodBias, "a level-of-detail bias")?;
        within_limit(
            "the level-of-detail bias",
            info.mip_lod_bias.abs(),
            limits.max_sampler_lod_bias,
            "maxSamplerLodBias",
        )?;
        ensure!(info.min_lod <= info.max_lod, InvalidArgument,
            "the levels of detail run from {} to {}", info.min_lod, info.max_lod;
            "put the lower one first");
        Ok(())
    }

    /// Creates the sampler.
    #[inline]
    #[track_caller]
    pub fn build(mut self) -> Result<Sampler> {
        create("create a sampler", |site| {
            self.check(&site.device)?;
            let (mut info, counted) = (self.info, Counted::new(&site.device)?);
            info.p_next = self.chain.link(info.p_next);
            // SAFETY: `check` passed.
            let object = site.own(unsafe { site.device.raw.create_sampler(&info, None) }?);
            let is_linear =
                [info.mag_filter, info.min_filter].contains(&Filter::LINEAR) || info.mipmap_mode == Mipmap::LINEAR;
            Ok(Sampler(Shared::new(Inner {
                object,
                is_linear,
                compares: info.compare_enable == vk::TRUE,
                _counted: counted,
            })))
        })
    }
}

impl Sampler {
    /// Starts to describe a trilinear sampler that clamps to the edge.
    #[inline]
    pub fn builder() -> SamplerBuilder {
        SamplerBuilder { info: vk::SamplerCreateInfo::default().max_lod(vk::LOD_CLAMP_NONE), chain: Chain::default() }
            .filter(Filter::LINEAR, Filter::LINEAR)
            .mipmap_mode(Mipmap::LINEAR)
            .address_mode(Address::CLAMP_TO_EDGE)
    }

    /// Creates a trilinear sampler that clamps to the edge.
    #[inline]
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::builder().build()
    }
}
