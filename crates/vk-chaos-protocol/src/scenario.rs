//! Parses `NAME[=ARG][,NAME...]`.

use crate::catalogue::{Form, Kind, SCENARIOS};
use std::fmt;

const MINIMAL: [Kind; 7] = [
    Kind::FifoOnly,
    Kind::NoOpaqueAlpha,
    Kind::ColorAttachmentOnly,
    Kind::FixedImageCount,
    Kind::NoSrgb,
    Kind::RotatedOnly,
    Kind::NoMaintenance1,
];

/// Which calls a fault strikes. Calls count from 1, from when the scenario is switched on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// This call alone.
    Nth(u32),
    /// This call and all later ones.
    From(u32),
    /// Each multiple of this.
    Every(u32),
    /// Seeded runs of calls, with gaps between them.
    Bursts,
}

/// A size that the surface has for a while.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Span {
    /// Width and height.
    pub size: [u32; 2],
    /// How many presents come first.
    pub after: u32,
    /// How long it lasts, if it ends.
    pub millis: Option<u32>,
}

/// The call at which the device of `bad-gpu` fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Step {
    /// `vkEnumerateDeviceExtensionProperties`
    Extensions,
    /// `vkGetPhysicalDeviceSurfaceSupportKHR`
    Support,
    /// `vkCreateDevice`
    Device,
    /// `vkGetPhysicalDeviceSurfaceCapabilitiesKHR`
    Capabilities,
    /// `vkGetPhysicalDeviceSurfaceFormatsKHR`
    Formats,
    /// `vkGetPhysicalDeviceSurfacePresentModesKHR`
    Modes,
    /// `vkCreateSwapchainKHR`
    Swapchain,
    /// `vkAllocateMemory`
    Memory,
}

/// A scenario's argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Value {
    /// Switch the scenario off.
    Off,
    /// It takes no argument.
    On,
    /// A schedule.
    When(When),
    /// Milliseconds, frames or a count.
    Number(u32),
    /// A size and its duration.
    Span(Span),
    /// A step of the start.
    Step(Step),
}

/// A scenario with its argument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scenario {
    /// Which one.
    pub kind: Kind,
    /// Its argument.
    pub value: Value,
}

/// An unknown scenario, or an argument that does not fit.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScenarioError(String);

impl fmt::Display for ScenarioError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ScenarioError {}

/// Parses a list separated by commas.
pub fn parse_scenarios(list: &str) -> Result<Vec<Scenario>, ScenarioError> {
    let mut scenarios = Vec::new();
    for item in list.split(',').map(str::trim) {
        let (name, argument) = split(item, '=');
        let scenario = parse_one(name, argument)?;
        if scenario.kind == Kind::Minimal {
            for part in MINIMAL {
                scenarios.push(parse_one(part.name(), argument)?);
            }
        } else {
            scenarios.push(scenario);
        }
    }
    Ok(scenarios)
}

fn split(text: &str, separator: char) -> (&str, Option<&str>) {
    text.split_once(separator).map_or((text, None), |(head, tail)| (head, Some(tail)))
}

fn parse_one(name: &str, argument: Option<&str>) -> Result<Scenario, ScenarioError> {
    let info = SCENARIOS
        .iter()
        .find(|info| info.name == name)
        .ok_or_else(|| ScenarioError(format!("there is no scenario `{name}`; `vk-chaos list` shows them all")))?;
    let text = argument.unwrap_or(info.default);
    let (value, expected) = match info.form {
        _ if text == "off" => (Some(Value::Off), ""),
        Form::Flag => (argument.is_none().then_some(Value::On), "no argument"),
        Form::When => (parse_when(text).map(Value::When), "once, bursts, forever, N, N+ or every-N, with N from 1"),
        Form::Millis | Form::Frames | Form::Count | Form::Family => {
            (text.parse().ok().map(Value::Number), "a whole number")
        }
        Form::Span => {
            let width = if info.kind == Kind::ZeroHeight { 640 } else { 0 };
            (parse_span([width, 0], text), "FRAME or FRAME:MS")
        }
        Form::SizedSpan => (parse_sized_span(text), "WxH, WxH:FRAME or WxH:FRAME:MS"),
        Form::Step => (
            parse_step(text).map(Value::Step),
            "extensions, support, device, capabilities, formats, modes, swapchain or memory",
        ),
    };
    let value = value.ok_or_else(|| ScenarioError(format!("scenario `{name}` takes {expected}, but got `{text}`")))?;
    Ok(Scenario { kind: info.kind, value })
}

fn parse_when(text: &str) -> Option<When> {
    let positive = |text: &str| text.parse().ok().filter(|&n: &u32| n > 0);
    match (text, text.strip_suffix('+'), text.strip_prefix("every-")) {
        ("once", ..) => Some(When::Nth(5)),
        ("forever", ..) => Some(When::From(1)),
        ("bursts", ..) => Some(When::Bursts),
        (_, Some(first), _) => positive(first).map(When::From),
        (_, _, Some(period)) => positive(period).map(When::Every),
        _ => positive(text).map(When::Nth),
    }
}

fn parse_step(text: &str) -> Option<Step> {
    Some(match text {
        "extensions" => Step::Extensions,
        "support" => Step::Support,
        "device" => Step::Device,
        "capabilities" => Step::Capabilities,
        "formats" => Step::Formats,
        "modes" => Step::Modes,
        "swapchain" => Step::Swapchain,
        "memory" => Step::Memory,
        _ => return None,
    })
}

fn parse_span(size: [u32; 2], text: &str) -> Option<Value> {
    let (after, millis) = split(text, ':');
    let (after, millis) = (after.parse().ok()?, millis.map(str::parse).transpose().ok()?);
    Some(Value::Span(Span { size, after, millis }))
}

fn parse_sized_span(text: &str) -> Option<Value> {
    let (size, span) = split(text, ':');
    let (width, height) = size.split_once('x')?;
    parse_span([width.parse().ok()?, height.parse().ok()?], span.unwrap_or("0"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_scenario_parses_alone_and_switches_off() {
        for info in SCENARIOS {
            assert!(parse_scenarios(info.name).unwrap().iter().all(|s| s.value != Value::Off));
            let off = parse_scenarios(&format!("{}=off", info.name)).unwrap();
            assert!(off.iter().all(|s| s.value == Value::Off));
        }
    }

    #[test]
    fn bad_arguments_are_refused_by_name() {
        for bad in [
            "late=soon",
            "fifo-only=1",
            "device-lost=0",
            "device-lost=every-0",
            "extent=3",
            "zero-extent=1:",
            "bad-gpu=3",
        ] {
            let message = parse_scenarios(bad).unwrap_err().to_string();
            assert!(message.contains(split(bad, '=').0), "{message}");
        }
    }
}
