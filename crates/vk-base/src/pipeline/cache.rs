//! Pipeline caches, and the form in which they are saved.

use ash::vk;

use crate::device::{Device, Owned, create, object};
use crate::error::{Result, attempt};
use crate::tracking::Shared;

/// A saved cache is this, then a little-endian 64-bit checksum, then the driver's own data.
const MAGIC: &[u8; 8] = b"VKBCACH1";

/// Compiled pipelines, kept so that later ones are made faster. Clones share the cache.
///
/// ```no_run
/// # use vk_base::*;
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let cache = PipelineCache::from_bytes(&std::fs::read("pipelines.cache").unwrap_or_default())?;
/// // Build pipelines with `.cache(&cache)`.
/// std::fs::write("pipelines.cache", cache.to_bytes()?)?;
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct PipelineCache(Shared<Inner>);

struct Inner {
    object: Owned<vk::PipelineCache>,
}

object!(PipelineCache(Inner), PipelineCache);

/// FNV-1a over the driver's identity and its data. Drivers trust the data, so damage and strangers must not pass.
#[inline]
fn checksum(driver: &vk::PhysicalDeviceProperties, data: &[u8]) -> [u8; 8] {
    let identity = [driver.vendor_id, driver.device_id, driver.driver_version].map(u32::to_le_bytes);
    let bytes = identity.as_flattened().iter().chain(&driver.pipeline_cache_uuid).chain(data);
    bytes
        .fold(0xCBF2_9CE4_8422_2325_u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3))
        .to_le_bytes()
}

#[inline]
fn unwrap<'a>(driver: &vk::PhysicalDeviceProperties, saved: &'a [u8]) -> Option<&'a [u8]> {
    let (sum, data) = saved.strip_prefix(MAGIC)?.split_first_chunk()?;
    (*sum == checksum(driver, data)).then_some(data)
}

#[inline]
fn wrap(driver: &vk::PhysicalDeviceProperties, data: &[u8]) -> Vec<u8> {
    [MAGIC, &checksum(driver, data), data].concat()
}

impl PipelineCache {
    /// Creates an empty cache.
    #[inline]
    #[track_caller]
    pub fn new() -> Result<Self> {
        Self::from_bytes(&[])
    }

    /// Creates a cache from [`to_bytes`](Self::to_bytes). Bytes that are damaged, or from another driver, give an
    /// empty cache.
    #[inline]
    #[track_caller]
    pub fn from_bytes(saved: &[u8]) -> Result<Self> {
        create("create a pipeline cache", |site| {
            let data = unwrap(&site.device.profile.info.properties, saved);
            if data.is_none() && !saved.is_empty() {
                log::info!("the saved pipeline cache is damaged or from another driver; starting an empty one");
            }
            let info = vk::PipelineCacheCreateInfo::default().initial_data(data.unwrap_or_default());
            // SAFETY: the checksum shows that the data is empty or came from this driver.
            let object = site.own(unsafe { site.device.raw.create_pipeline_cache(&info, None) }?);
            Ok(Self(Shared::new(Inner { object })))
        })
    }

    /// The cache's contents, to be saved.
    #[inline]
    #[track_caller]
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let Owned { device, raw, .. } = &self.0.object;
        attempt("save a pipeline cache", || {
            device.usable()?;
            // SAFETY: the cache is alive, and synchronises itself.
            Ok(wrap(&device.profile.info.properties, &unsafe { device.raw.get_pipeline_cache_data(*raw) }?))
        })
    }

    pub(super) fn handle(cache: Option<&Self>, device: &Device) -> Result<vk::PipelineCache> {
        cache.map_or(Ok(vk::PipelineCache::null()), |cache| cache.0.object.belongs_to(device).map(|()| cache.raw()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_whole_data_from_the_same_driver_is_passed_on() {
        let driver = vk::PhysicalDeviceProperties { vendor_id: 1, ..Default::default() };
        let saved = wrap(&driver, b"pipelines");
        // Files that users have saved must keep opening.
        assert_eq!(saved, [&b"VKBCACH1"[..], &0x9D55_7D54_C5E7_2D03_u64.to_le_bytes(), b"pipelines"].concat());
        assert_eq!(unwrap(&driver, &saved), Some(&b"pipelines"[..]));
        assert_eq!(unwrap(&vk::PhysicalDeviceProperties { driver_version: 2, ..driver }, &saved), None);
        for index in 0..saved.len() {
            let mut damaged = saved.clone();
            damaged[index] ^= 1;
            assert_eq!(unwrap(&driver, &damaged), None);
            assert_eq!(unwrap(&driver, &saved[..index]), None);
        }
    }
}
