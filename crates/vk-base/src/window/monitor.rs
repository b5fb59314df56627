//! The list of monitors.

use super::Window;
use super::native::to_size;

/// A monitor, as it was when [`Window::monitors`] was called.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct MonitorInfo {
    /// What the system calls it. Two may have the same name.
    pub name: String,
    /// Its top left corner on the desktop, in the window system's units.
    pub position: [i32; 2],
    /// The width and height of its current video mode.
    pub size: [u32; 2],
    /// In hertz, or 0 if that is not known.
    pub refresh_rate: u32,
    /// 2 on a typical HiDPI screen.
    pub content_scale: [f32; 2],
    /// The width and height in millimetres, which some systems only guess.
    pub physical_size: [u32; 2],
}

impl Window {
    /// The monitors that were connected at the last poll, the primary one first.
    ///
    /// ```no_run
    /// # fn list(window: &vk_base::Window) {
    /// for monitor in window.monitors() {
    ///     println!("{}: {:?} at {} Hz", monitor.name, monitor.size, monitor.refresh_rate);
    /// }
    /// # }
    /// ```
    #[inline]
    pub fn monitors(&self) -> Vec<MonitorInfo> {
        let mut list = Vec::new();
        self.glfw().glfw.clone().with_connected_monitors(|_, monitors| {
            for monitor in monitors {
                // One that is being unplugged has no mode.
                let Some(mode) = monitor.get_video_mode() else { continue };
                list.push(MonitorInfo {
                    name: monitor.get_name().unwrap_or_default(),
                    position: monitor.get_pos().into(),
                    size: [mode.width, mode.height],
                    refresh_rate: mode.refresh_rate,
                    content_scale: monitor.get_content_scale().into(),
                    physical_size: to_size(monitor.get_physical_size()),
                });
            }
        });
        list
    }
}
