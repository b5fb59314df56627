//! Going down the ranking of devices until one works.

use std::sync::Arc;

use super::singleton::Display;
use crate::device::arguments::within_limit;
use crate::device::{Device, DeviceChoice, DeviceInfo, DeviceOptions, Families, Instance, judge, ranking};
use crate::error::{Error, ErrorKind, Result, fault};
use crate::present::{Presenter, Surface, SwapchainOptions, WindowLink};

/// What a device is wanted for.
#[derive(Clone, Copy)]
pub(super) struct DeviceRequest<'a> {
    pub choice: &'a DeviceChoice,
    /// Keeps to devices of this name.
    pub name: Option<&'a str>,
    /// A size that the program named, which the device must allow.
    pub size: Option<[u32; 2]>,
    /// At least one. The device's presentation family is chosen for the first.
    pub windows: &'a [(Option<Arc<WindowLink>>, SwapchainOptions)],
}

/// Every device with its verdict, and the families of those that can do the job.
pub(super) fn survey(
    instance: &Arc<Instance>,
    options: &DeviceOptions,
    surface: Option<&Surface>,
) -> Result<(Vec<DeviceInfo>, Vec<Families>)> {
    let (mut devices, mut families) = (DeviceInfo::list(instance)?, Vec::new());
    for device in &mut devices {
        let presents = |family| surface.map_or(Ok(true), |surface| surface.is_supported(device, family));
        let verdict = match (0..device.families.len() as u32).map(presents).collect::<Result<Vec<_>>>() {
            Ok(presents) => judge(device, options, &presents),
            Err(error) => Err(format!("it could not tell whether it presents: {}", error.problem())),
        };
        families.push(verdict.clone().unwrap_or_default());
        device.rejection = verdict.err();
    }
    Ok((devices, families))
}

pub(super) fn check_size(device: &DeviceInfo, [width, height]: [u32; 2]) -> Result<()> {
    let limits = device.limits();
    let largest = |limit: u32| limit.min(limits.max_image_dimension2_d);
    within_limit("the width", width, largest(limits.max_framebuffer_width), "maxImageDimension2D")?;
    within_limit("the height", height, largest(limits.max_framebuffer_height), "maxImageDimension2D")
}

pub(super) fn new_presenter(
    device: &Arc<Device>,
    window: Option<&Arc<WindowLink>>,
    options: &SwapchainOptions,
) -> Result<Presenter> {
    Presenter::new(device, new_surface(&device.instance, window)?, options)
}

fn new_surface(instance: &Arc<Instance>, window: Option<&Arc<WindowLink>>) -> Result<Option<Arc<Surface>>> {
    window.map(|window| Surface::new(instance, window)).transpose()
}

/// A new device, with a presenter for each window.
pub(super) struct Connection {
    pub device: Arc<Device>,
    pub devices: Vec<DeviceInfo>,
    pub presenters: Vec<Presenter>,
}

impl Display {
    /// Creates the best device that works. If none does, the error is the best one's.
    pub(super) fn connect(&mut self, request: DeviceRequest<'_>) -> Result<Connection> {
        let first = request.windows[0].0.as_ref();
        let mut surface = new_surface(&self.instance, first)?;
        let (mut devices, families) = survey(&self.instance, &self.options, surface.as_deref())?;
        for (device, reason) in devices.iter().filter_map(|device| Some((device, device.rejection()?))) {
            log::info!("not using device {}, {}: {reason}", device.index, device.name);
        }
        let mut candidates = ranking(&devices, request.choice)?;
        candidates.retain(|&index| request.name.is_none_or(|name| devices[index].name == name));
        let mut first_error: Option<Error> = None;
        for &index in &candidates {
            let info = &mut devices[index];
            request.size.map_or(Ok(()), |size| check_size(info, size))?;
            // A driver that failed may have left its mark on the last surface.
            let surface = if first_error.is_none() { surface.take() } else { new_surface(&self.instance, first)? };
            let has_successor = candidates.last() != Some(&index);
            match self.start_device(info, families[index], surface, request, has_successor) {
                Ok((device, presenters)) => {
                    log::info!("using device {index}, {}", info.name);
                    log::debug!("its queues are of {:?}", families[index]);
                    self.options.choice = request.choice.clone();
                    return Ok(Connection { device, devices, presenters });
                }
                Err(error) if error.kind() == ErrorKind::WindowSystem || candidates.len() == 1 => return Err(error),
                Err(error) => {
                    let reason = info.rejection.insert(format!("it failed to start: {}", error.problem()));
                    log::warn!("not using device {index}, {}: {reason}", info.name);
                    first_error.get_or_insert(error);
                }
            }
        }
        Err(first_error.unwrap_or_else(|| fault!(NoDevice, "the former device is gone"; "choose another")))
    }

    /// The last device to be tried makes its swapchain later, with all the patience of a rebuild.
    fn start_device(
        &self,
        info: &DeviceInfo,
        families: Families,
        mut surface: Option<Arc<Surface>>,
        request: DeviceRequest<'_>,
        has_successor: bool,
    ) -> Result<(Arc<Device>, Vec<Presenter>)> {
        let device = Device::new(&self.instance, info, families, &self.options, surface.is_none())?;
        let mut presenters = Vec::new();
        for (window, options) in request.windows {
            let mut presenter = match surface.take() {
                Some(surface) => Presenter::new(&device, Some(surface), options)?,
                None => new_presenter(&device, window.as_ref(), options)?,
            };
            if has_successor {
                presenter.prove(options)?;
            }
            presenters.push(presenter);
        }
        Ok((device, presenters))
    }
}
