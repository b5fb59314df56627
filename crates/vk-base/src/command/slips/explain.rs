//! What a slip is, in words.

use std::fmt::{self, Display};
use std::panic::Location;

use ash::vk::ImageLayout as Layout;

use super::Witness;
use crate::tracking::{Action, Command, Half, Owner, Part, Pending, Slip, SlipKind};

/// A command and its line.
struct At(Command, &'static Location<'static>);

impl Display for At {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match self.0 {
            Command::Barrier => "barrier",
            Command::Transition => "transition",
            Command::Copy => "copy",
            Command::Blit => "blit",
            Command::Resolve => "resolve",
            Command::Clear => "clear",
            Command::Fill => "fill",
            Command::Update => "update",
            Command::Draw => "draw",
            Command::Dispatch => "dispatch",
            #[cfg(feature = "ray-tracing")]
            Command::TraceRays => "trace",
            #[cfg(feature = "ray-tracing")]
            Command::Build => "build",
            #[cfg(feature = "ray-tracing")]
            Command::SizeQuery => "query",
            Command::RenderPass => "render pass",
            Command::Rendering => "pass",
            Command::Condition => "conditional rendering",
            Command::Declared => "declared use",
            Command::Acquire => "`swap_image`",
        };
        write!(f, "the {name} at {}:{}", self.1.file(), self.1.line())
    }
}

fn verb(slip: &Slip) -> &'static str {
    match (slip.step.action, slip.barrier) {
        (Action::Use(used), _) if used.writes.is_empty() => "reads",
        (Action::Use(used), _) if used.needs.reads().is_empty() => "writes",
        (Action::Use(_), _) => "reads and writes",
        (_, Some(barrier)) if let Some((Half::Release, _)) = barrier.transfer => "releases",
        (_, Some(barrier)) if let Some((Half::Acquire, _)) = barrier.transfer => "acquires",
        _ => "changes the layout of",
    }
}

fn past_verb(slip: &Slip, earlier: &Pending) -> &'static str {
    match earlier.command {
        Command::Acquire => "acquired",
        _ if earlier.accesses.is_empty() && slip.identity.resource.is_image() => "transitioned",
        _ if earlier.accesses.is_empty() => "transferred",
        _ if earlier.writes => "wrote",
        _ => "read",
    }
}

fn last_command(slip: &Slip) -> Option<At> {
    let running = slip.earlier.culprit.map(|earlier| (earlier.command, earlier.site));
    running.or(slip.left_by).map(|(command, site)| At(command, site))
}

fn span(unit: &str, first: u32, count: u32) -> String {
    if count == 1 { format!("{unit} {first}") } else { format!("{unit}s {first}..{}", first + count) }
}

impl Witness<'_> {
    pub(super) fn family(&self, queue: impl Into<usize>) -> u32 {
        self.device.queues[queue.into()].family
    }

    /// The resource, with the part of it unless that is the whole.
    fn subject(&self, slip: &Slip) -> String {
        let (resource, label) = (&slip.identity.resource, &slip.identity.label);
        if slip.range == (0..resource.length) {
            return label.to_string();
        }
        let describe = |part| match part {
            Part::Bytes { start, end } => format!("bytes {start}..{end}"),
            Part::Subresources { first_level, levels, layers, .. } if layers == resource.layers => {
                span("mip level", first_level, levels)
            }
            Part::Subresources { first_layer, layers, .. } if resource.length == resource.layers.into() => {
                span("layer", first_layer, layers)
            }
            Part::Subresources { first_level, first_layer, layers, .. } => {
                format!("{} of mip level {first_level}", span("layer", first_layer, layers))
            }
        };
        let parts: Vec<_> = Part::covering(slip.range.clone(), resource.layers).map(describe).collect();
        format!("{} of {label}", parts.join(" and "))
    }

    fn missing_order(&self, slip: &Slip, earlier: &Pending) -> String {
        let which = format!("which {} {}", At(earlier.command, earlier.site), past_verb(slip, earlier));
        let is_partly_ordered = !earlier.progress.chain.is_empty();
        if earlier.is_foreign() && !is_partly_ordered {
            format!("{which} on queue family {}, with no semaphore between them", self.family(earlier.origin))
        } else if earlier.is_foreign() || earlier.command == Command::Acquire {
            format!("{which}, in a stage that the semaphore's wait does not hold back")
        } else if is_partly_ordered || slip.barrier.is_some() || self.journal.has_barrier_between(earlier, slip) {
            format!("{which}, and no barrier or dependency between them covers both")
        } else {
            format!("{which}, with no barrier between them")
        }
    }

    fn wrong_owner(&self, slip: &Slip, owner: Owner) -> String {
        let is_acquire = slip.barrier.is_some_and(|barrier| matches!(barrier.transfer, Some((Half::Acquire, _))));
        let by = last_command(slip).map(|command| format!(" by {command}")).unwrap_or_default();
        match owner {
            Owner::Released(release) if is_acquire => format!(
                "but its release{by} names other families, layouts or ranges: from family {} to {}, {:?} to {:?}",
                self.family(release.from),
                self.family(release.to),
                release.old_layout,
                release.new_layout,
            ),
            Owner::Released(release) => {
                format!("but it was released to family {}{by}, and has not been acquired", self.family(release.to))
            }
            Owner::Queue(owner) if !is_acquire => {
                format!("but it belongs to family {}, and was used there{by}", self.family(owner))
            }
            _ => "but nothing has released it".to_owned(),
        }
    }

    pub(super) fn problem(&self, slip: &Slip) -> String {
        let (command, subject) = (At(slip.step.command, slip.step.site), self.subject(slip));
        let does = format!("{command} {} {subject}", verb(slip));
        match (slip.kind, slip.earlier.culprit) {
            (SlipKind::NotUploaded, _) => format!("{command} uses {subject}, whose first upload was never submitted"),
            (SlipKind::Owner(owner), _) => {
                format!("{does} on queue family {}, {}", self.family(self.queue), self.wrong_owner(slip, owner))
            }
            (SlipKind::Layout(wanted), _) => {
                let found = match last_command(slip) {
                    _ if slip.layout == Layout::UNDEFINED => "nothing has taken it out of".to_owned(),
                    Some(earlier) => format!("{earlier} left it in"),
                    None => "an earlier submit left it in".to_owned(),
                };
                format!("{command} needs {subject} in {wanted:?}, but {found} {:?}", slip.layout)
            }
            (SlipKind::UnknownLayout, _) => {
                format!("{command} needs to know the layout of {subject}, which raw commands may have changed")
            }
            (SlipKind::Order, Some(earlier)) => format!("{does}, {}", self.missing_order(slip, &earlier)),
            (SlipKind::Order, None) => format!("{does} with no barrier before it"),
            (SlipKind::Undefined, _) => format!("{command} reads {subject}, whose contents are undefined"),
        }
    }

    pub(super) fn warning_text(&self, slip: &Slip) -> String {
        let outcome = match slip.kind {
            SlipKind::Undefined => "",
            _ if !slip.can_mend && slip.step.command == Command::Barrier => {
                " No barrier could be added before its event."
            }
            _ if !slip.can_mend => " No barrier could be added inside the pass.",
            SlipKind::Owner(_) => " The transfer was made.",
            SlipKind::Layout(_) => " A transition was added.",
            _ if slip.earlier.culprit.is_some_and(|earlier| earlier.is_foreign()) => " A wait was added.",
            _ => " One was added.",
        };
        format!("{}.{outcome} To fix: {}", self.problem(slip), self.remedy(slip))
    }
}
