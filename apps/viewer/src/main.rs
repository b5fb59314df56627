//! A glTF 2.0 model viewer. `app` has the loop, `render` the Vulkan, and `lib.rs` all that needs no GPU.
#![forbid(unsafe_code)]

mod app;
mod loader;
mod panel;
mod render;
mod session;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use shell::{Flags, Host};
use viewer::load::{self, Progress};
use viewer::model::Model;
use viewer::showcase;
use vk_base::{Error, ErrorKind, Result};

use crate::app::App;
use crate::render::Shown;
use crate::session::Session;

/// Shows a glTF 2.0 model. Drag to turn it, scroll to zoom, and drop a file on the window to open that.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// A .gltf or .glb file [default: a built-in scene]
    file: Option<PathBuf>,
    /// Show only the model, with no panel
    #[arg(long)]
    no_ui: bool,
    /// The animation to play [default: the first]
    #[arg(long, value_name = "INDEX|NAME")]
    animation: Option<String>,
    /// Pause the animation at this time
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    time: Option<f32>,
    /// Look through the camera of a node, counting only the nodes that have one
    #[arg(long, value_name = "INDEX|NAME")]
    camera: Option<String>,
    /// Show one input of the materials, in place of the lit model
    #[arg(long, value_enum, default_value_t = Shown::Shaded)]
    show: Shown,
    /// The most samples to take in each pixel
    #[arg(long, value_name = "N", default_value_t = 4, value_parser = clap::value_parser!(u32).range(1..=64))]
    samples: u32,
    #[command(flatten)]
    flags: Flags,
}

fn parse_seconds(text: &str) -> Result<f32, &'static str> {
    text.parse().ok().filter(|time: &f32| time.is_finite() && *time >= 0.0).ok_or("give 0 or more seconds, as in 1.5")
}

fn main() -> ExitCode {
    let options = Options::parse();
    shell::main(|| {
        // Before the window opens, so that a bad file is reported at once.
        let model = match &options.file {
            Some(path) => load::open(path, &Progress::default())?,
            None => showcase::model(),
        };
        let mut app = App::new(first_session(model, &options)?, options.samples, !options.no_ui);
        let graphics =
            options.flags.graphics().strict_barriers(true).prefer_dedicated_transfer_queue(true).pre_rotate(true);
        Host::run("viewer", &options.flags, graphics, |host| app.run(host))
    })
}

fn first_session(model: Model, options: &Options) -> Result<Session> {
    let animations = Vec::from_iter(model.animations.iter().map(|animation| animation.name.as_str()));
    let animation = options.animation.as_deref().map(|wanted| find("animation", &animations, wanted)).transpose()?;
    let cameras = Vec::from_iter(model.cameras.iter().map(|camera| model.nodes[camera.node].name.as_str()));
    let camera = options.camera.as_deref().map(|wanted| find("camera", &cameras, wanted)).transpose()?;

    let mut session = Session::new(model.into());
    if animation.is_some() {
        session.select(session.selection.scene, animation);
    }
    session.selection.time = options.time.unwrap_or(0.0);
    session.is_playing = options.time.is_none();
    session.camera = camera;
    session.shown = options.show;
    Ok(session)
}

/// The place of what a flag gives by its name or its index.
fn find(kind: &str, names: &[&str], wanted: &str) -> Result<usize> {
    let by_index = wanted.parse().ok().filter(|&index| index < names.len());
    names.iter().position(|name| *name == wanted).or(by_index).ok_or_else(|| {
        let remedy = match names {
            [] => format!("leave --{kind} out, since the model has none"),
            _ => format!("give one of {names:?}, or its index from 0"),
        };
        Error::new(ErrorKind::InvalidArgument, "show the model", format!("it has no {kind} \"{wanted}\""), remedy)
    })
}
