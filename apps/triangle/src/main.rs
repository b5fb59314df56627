//! A triangle, drawn by each of the book's render loops.
#![forbid(unsafe_code)]

mod in_flight;
mod scene;
mod single;

use std::io::Write;
use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use shell::{Flags, Host};
use vk_base::Result;

/// A triangle, drawn by each of the book's render loops. Escape closes the window; F11 toggles full screen.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// Which render loop draws
    #[arg(long = "loop", value_name = "LOOP", value_enum, default_value_t = Loop::Single)]
    render_loop: Loop,
    /// How many frames the in-flight loop keeps going
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=64))]
    frames_in_flight: u8,
    /// Make the swapchain exclusive, and hand each image from the graphics family to the present family
    #[arg(long)]
    ownership_transfer: bool,
    /// Print the devices, and exit
    #[arg(long)]
    list_devices: bool,
    #[command(flatten)]
    flags: Flags,
}

#[derive(Clone, Copy, ValueEnum)]
enum Loop {
    /// One set of sync objects
    Single,
    /// Frames in flight
    InFlight,
}

fn main() -> ExitCode {
    let options = Options::parse();
    shell::main(|| if options.list_devices { list_devices(&options.flags) } else { draw(&options) })
}

fn list_devices(flags: &Flags) -> Result<()> {
    for device in flags.graphics().list_devices()? {
        let (kind, verdict) = (device.properties().device_type, device.rejection().unwrap_or("usable"));
        // A closed pipe, as from `head`, is no error.
        let _ = writeln!(std::io::stdout(), "{}: {} ({kind:?}, {verdict})", device.index(), device.name());
    }
    Ok(())
}

fn draw(options: &Options) -> Result<()> {
    let transfers = options.ownership_transfer;
    Host::run(
        "triangle",
        &options.flags,
        options.flags.graphics().exclusive_swapchain(transfers).pre_rotate(true),
        |host| {
            if transfers && host.base().queue_family_graphics() == host.base().queue_family_presentation() {
                log::info!("one queue family both draws and presents, so there is nothing to transfer");
            }
            match options.render_loop {
                Loop::Single => single::run(host, transfers),
                Loop::InFlight => in_flight::run(host, transfers, options.frames_in_flight.into()),
            }
        },
    )
}
