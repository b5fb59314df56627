//! Choosing a device and its queue families: plain functions over plain data.

use std::fmt::Write;

use ash::vk::{self, QueueFlags};

use super::instance::{API_VERSIONS, Wishes, version_text};
use super::{Chain, DeviceInfo, Feature};
use crate::error::{Result, bail};

/// Which device to use. Text parses to an index if it is a number, and to a name otherwise.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DeviceChoice {
    /// The best one that can do the job: discrete, then integrated, then virtual, and software last. One that
    /// fails to start is passed over.
    #[default]
    Best,
    /// The one at this place in the loader's list. A model number, such as 4090, is looked for in the names.
    Index(usize),
    /// The best one whose name contains this text, ignoring case.
    Name(String),
}

impl From<usize> for DeviceChoice {
    fn from(index: usize) -> Self {
        Self::Index(index)
    }
}

impl From<&str> for DeviceChoice {
    fn from(text: &str) -> Self {
        text.parse().map_or_else(|_| Self::Name(text.to_owned()), Self::Index)
    }
}

impl From<String> for DeviceChoice {
    fn from(text: String) -> Self {
        text.as_str().into()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct DeviceOptions {
    pub choice: DeviceChoice,
    pub extensions: Wishes,
    pub required_features: Vec<Feature>,
    pub preferred_features: Vec<Feature>,
    pub disabled_features: Vec<Feature>,
    pub dedicated_compute: bool,
    pub dedicated_transfer: bool,
    pub chain: Chain,
}

/// The family of each queue.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Families {
    pub graphics: u32,
    pub presentation: u32,
    pub compute: u32,
    pub transfer: u32,
}

/// What is wrong with a feature that [is too new](DeviceInfo::is_too_new), and its remedy.
pub(super) const TOO_NEW: &str = "needs Vulkan 1.3, and the instance is limited to 1.2";
pub(super) const RAISE_VERSION: &str =
    "give the builder's `api_version` 1.3 or leave that call out; without one, update the Vulkan loader and layers";

/// The families that a device would use, or why it cannot do the job. `presents` has an entry per family.
pub(crate) fn judge(device: &DeviceInfo, options: &DeviceOptions, presents: &[bool]) -> Result<Families, String> {
    if let Some(reason) = &device.rejection {
        return Err(reason.clone());
    }
    if device.api_version < *API_VERSIONS.start() {
        return Err(format!("it has Vulkan {}, and 1.2 is the minimum", version_text(device.api_version)));
    }
    let mut required = Feature::ESSENTIAL.iter().chain(&options.required_features);
    if let Some(feature) = required.find(|&&feature| !device.supports_feature(feature)) {
        if device.is_too_new(*feature) {
            return Err(format!("it lacks the feature {feature:?}, which {TOO_NEW}"));
        }
        return Err(format!("it lacks the feature {feature:?}"));
    }
    if let Some(name) = options.extensions.first_missing(&device.extensions) {
        return Err(format!("it lacks the extension {name:?}"));
    }

    let can = |family: usize, flags| device.families[family].queue_flags.contains(flags);
    let families = || (0..device.families.len()).filter(|&family| device.families[family].queue_count > 0);
    let graphics = families()
        .filter(|&family| can(family, QueueFlags::GRAPHICS))
        .min_by_key(|&family| (!presents[family], !can(family, QueueFlags::COMPUTE)))
        .ok_or("it has no graphics queue")?;
    let presentation = families()
        .filter(|&family| presents[family])
        .min_by_key(|&family| family != graphics)
        .ok_or("it cannot present to this window")?;
    let compute = families()
        .filter(|&family| can(family, QueueFlags::COMPUTE))
        .min_by_key(|&family| ((family == graphics) == options.dedicated_compute, family == presentation))
        .ok_or("it has no compute queue")?;
    // The families of video engines transfer too, but are not made for it.
    let only_transfers = |family: usize| {
        device.families[family].queue_flags & !(QueueFlags::SPARSE_BINDING | QueueFlags::PROTECTED)
            == QueueFlags::TRANSFER
    };
    let mut transfer = graphics;
    for family in 0..device.families.len() {
        let is_better = options.dedicated_transfer && (transfer == graphics || transfer == presentation);
        if is_better && only_transfers(family) && device.families[family].queue_count > 0 {
            transfer = family;
        }
    }
    Ok(Families {
        graphics: graphics as u32,
        presentation: presentation as u32,
        compute: compute as u32,
        transfer: transfer as u32,
    })
}

fn rank(device: &DeviceInfo) -> (u8, bool) {
    let by_type = match device.properties.device_type {
        vk::PhysicalDeviceType::DISCRETE_GPU => 0,
        vk::PhysicalDeviceType::INTEGRATED_GPU => 1,
        vk::PhysicalDeviceType::VIRTUAL_GPU => 2,
        vk::PhysicalDeviceType::CPU => 4,
        _ => 3,
    };
    (by_type, device.is_portability_subset())
}

/// The indices of the judged devices that the choice allows, best first. There is at least one.
pub(crate) fn ranking(devices: &[DeviceInfo], choice: &DeviceChoice) -> Result<Vec<usize>> {
    let is_meant = |device: &&DeviceInfo| match choice {
        DeviceChoice::Best => true,
        DeviceChoice::Index(index) if *index < devices.len() => device.index == *index,
        DeviceChoice::Index(model) => device
            .name
            .split(|letter: char| !letter.is_ascii_digit())
            .any(|part| *model >= 100 && part == model.to_string()),
        DeviceChoice::Name(name) => device.name.to_lowercase().contains(&name.to_lowercase()),
    };
    let usable = devices.iter().filter(is_meant).filter(|device| device.rejection.is_none());
    let mut ranked = Vec::new();
    for device in usable {
        ranked.insert(ranked.partition_point(|&other: &usize| rank(&devices[other]) <= rank(device)), device.index);
    }
    if !ranked.is_empty() {
        return Ok(ranked);
    }
    let mut list = String::new();
    for device in devices {
        let _ = write!(list, "\n  {}: {} ({})", device.index, device.name, device.rejection().unwrap_or("usable"));
    }
    let is_capped =
        devices.iter().any(|device| is_meant(&device) && device.rejection().unwrap_or("").ends_with(TOO_NEW));
    let wanted = match choice {
        DeviceChoice::Best if is_capped => bail!(NoDevice, "no device can do the job:{list}"; "{RAISE_VERSION}"),
        DeviceChoice::Best => {
            bail!(NoDevice, "no device can do the job:{list}"; "update the driver, or require less")
        }
        DeviceChoice::Index(index) => format!("the index {index}"),
        DeviceChoice::Name(name) => format!("{name:?} in its name"),
    };
    let remedy = if is_capped { RAISE_VERSION } else { "choose a usable one from this list" };
    bail!(NoDevice, "no usable device has {wanted}:{list}"; "{remedy}")
}

#[cfg(test)]
mod tests {
    use vk::PhysicalDeviceType as Type;

    use super::*;

    fn device(index: usize, name: &str, kind: Type, families: &[QueueFlags]) -> DeviceInfo {
        let mut info = DeviceInfo { index, name: name.into(), api_version: vk::API_VERSION_1_2, ..Default::default() };
        info.properties.device_type = kind;
        let family = |&queue_flags| vk::QueueFamilyProperties { queue_flags, queue_count: 1, ..Default::default() };
        info.families = families.iter().map(family).collect();
        Feature::ESSENTIAL.into_iter().for_each(|feature| info.features.enable(feature));
        info
    }

    #[test]
    fn one_family_does_everything_unless_compute_is_to_be_dedicated() {
        let both = QueueFlags::GRAPHICS | QueueFlags::COMPUTE;
        let gpu = device(0, "gpu", Type::DISCRETE_GPU, &[QueueFlags::COMPUTE, both, both]);
        let mut options = DeviceOptions::default();
        let presents = [true, false, true];
        assert_eq!(
            judge(&gpu, &options, &presents),
            Ok(Families { graphics: 2, presentation: 2, compute: 2, transfer: 2 })
        );
        options.dedicated_compute = true;
        assert_eq!(judge(&gpu, &options, &presents).unwrap().compute, 0);
    }

    #[test]
    fn transfers_get_a_family_that_does_nothing_else_if_they_ask() {
        let (all, copies) = (QueueFlags::GRAPHICS | QueueFlags::COMPUTE | QueueFlags::TRANSFER, QueueFlags::TRANSFER);
        let families = [
            all,
            copies | QueueFlags::COMPUTE,
            copies | QueueFlags::VIDEO_DECODE_KHR,
            copies,
            copies | QueueFlags::SPARSE_BINDING,
        ];
        let chosen = |count: usize, presenting: usize, dedicated_transfer| {
            let gpu = device(0, "gpu", Type::DISCRETE_GPU, &families[..count]);
            let presents = Vec::from_iter((0..count).map(|family| family == presenting));
            judge(&gpu, &DeviceOptions { dedicated_transfer, ..Default::default() }, &presents).unwrap().transfer
        };
        assert_eq!([chosen(5, 0, false), chosen(3, 0, true), chosen(5, 0, true)], [0, 0, 3]);
        assert_eq!([chosen(4, 3, true), chosen(5, 3, true)], [3, 4]);
    }

    #[test]
    fn each_rejection_has_its_reason() {
        let mut gpu = device(0, "gpu", Type::DISCRETE_GPU, &[QueueFlags::GRAPHICS | QueueFlags::COMPUTE]);
        let mut options = DeviceOptions::default();
        assert!(judge(&gpu, &options, &[false]).unwrap_err().contains("cannot present"));
        options.required_features.push(Feature::GeometryShader);
        assert!(judge(&gpu, &options, &[true]).unwrap_err().contains("GeometryShader"));
        gpu.api_version = vk::API_VERSION_1_1;
        assert!(judge(&gpu, &options, &[true]).unwrap_err().contains("Vulkan 1.1"));
    }

    #[test]
    fn software_comes_last_and_an_override_wins() {
        let mut devices = [
            device(0, "llvmpipe", Type::CPU, &[]),
            device(1, "Laptop", Type::INTEGRATED_GPU, &[]),
            device(2, "Card 4090", Type::DISCRETE_GPU, &[]),
        ];
        assert_eq!(ranking(&devices, &DeviceChoice::Best).unwrap(), [2, 1, 0]);
        assert_eq!(ranking(&devices, &"LLVM".into()).unwrap(), [0]);
        assert_eq!(ranking(&devices, &"1".into()).unwrap(), [1]);
        assert_eq!(ranking(&devices, &"4090".into()).unwrap(), [2]);
        devices[2].rejection = Some("it is too old".into());
        assert_eq!(ranking(&devices, &DeviceChoice::Best).unwrap(), [1, 0]);
        assert!(ranking(&devices, &"card".into()).unwrap_err().problem().contains("2: Card 4090 (it is too old)"));
    }
}
