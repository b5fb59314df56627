//! The shared command-line flags.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use vk_base::{GraphicsBase, GraphicsBaseBuilder, Validation, vk};

/// Where and for how long a program draws.
#[derive(Args, Clone, Debug)]
pub struct Flags {
    /// Present N frames, then exit
    #[arg(long, value_name = "N")]
    pub(crate) frames: Option<u64>,
    /// The size of the window or the headless images
    #[arg(long, value_name = "WxH", default_value = "1280x720", value_parser = parse_size)]
    pub(crate) size: [u32; 2],
    /// Fill the primary monitor
    #[arg(long, conflicts_with = "headless")]
    pub(crate) fullscreen: bool,
    /// A mode that the surface lacks falls back with a warning
    #[arg(long, value_enum, default_value_t = PresentMode::Fifo)]
    present_mode: PresentMode,
    /// Draw offscreen, with no display; one frame unless --frames says otherwise
    #[arg(long)]
    pub(crate) headless: bool,
    /// Save the last frame
    #[arg(long, value_name = "FILE.png")]
    pub(crate) screenshot: Option<PathBuf>,
    /// The device to use, by its index or part of its name
    #[arg(long, value_name = "INDEX|NAME")]
    device: Option<String>,
    /// Whether to run the validation layer [default: auto in debug builds, off otherwise]
    #[arg(long, value_enum)]
    validation: Option<ValidationMode>,
    /// Make a wrong or missing barrier an error, in place of mending it with a warning
    #[arg(long)]
    strict: bool,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum PresentMode {
    Fifo,
    Mailbox,
    Immediate,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum ValidationMode {
    Off,
    Auto,
    Required,
}

fn parse_size(text: &str) -> Result<[u32; 2], &'static str> {
    let sides =
        text.split_once(['x', 'X', '×']).and_then(|(width, height)| Some([width.parse().ok()?, height.parse().ok()?]));
    sides.filter(|sides| !sides.contains(&0)).ok_or("give a width and a height of at least 1, as in 1280x720")
}

impl Flags {
    /// The options of `GraphicsBase` that the flags decide.
    pub fn graphics(&self) -> GraphicsBaseBuilder {
        let builder = GraphicsBase::builder()
            .strict_barriers(self.strict)
            .validation(match self.validation {
                None => Validation::default(),
                Some(ValidationMode::Off) => Validation::Off,
                Some(ValidationMode::Auto) => Validation::Auto,
                Some(ValidationMode::Required) => Validation::Required,
            })
            .prefer_present_mode(match self.present_mode {
                PresentMode::Fifo => vk::PresentModeKHR::FIFO,
                PresentMode::Mailbox => vk::PresentModeKHR::MAILBOX,
                PresentMode::Immediate => vk::PresentModeKHR::IMMEDIATE,
            });
        self.device.as_deref().into_iter().fold(builder, GraphicsBaseBuilder::device)
    }
}
