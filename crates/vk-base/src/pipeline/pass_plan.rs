//! What a render pass does to its attachments, worked out once for the barrier checks.

use ash::vk::{self, AccessFlags as Flags, AttachmentLoadOp as Load, ImageAspectFlags as Aspect};
use ash::vk::{ImageLayout as Layout, ImageUsageFlags as Usage, PipelineStageFlags as Stage};

use super::{Attachment, Subpass};
use crate::device::FormatInfo;
use crate::tracking::{Accesses, Aspects, BarrierStep, Dependency, DependencyKind, Scope, Use, UseFlags};

const EXTERNAL: u32 = vk::SUBPASS_EXTERNAL;

#[derive(Clone, Copy)]
pub(crate) enum Planned {
    Barrier(BarrierStep),
    /// Its region is that of the render area.
    Use(Use),
    Discard(Aspects),
}

#[derive(Clone, Copy)]
pub(crate) struct PlannedStep {
    pub attachment: usize,
    /// The subpass that it prepares, or the last user for a final transition.
    pub subpass: u16,
    /// Whether the pass has done nothing to the attachment before.
    pub is_first: bool,
    pub what: Planned,
}

/// What happens before a subpass, or after the last, in this order.
#[derive(Default)]
pub(crate) struct Boundary {
    /// The store operations of the subpass before.
    pub stores: Vec<PlannedStep>,
    pub transitions: Vec<PlannedStep>,
    /// Each with its source subpass, or `None` for the commands before the pass.
    pub dependencies: Vec<(Option<u32>, Dependency)>,
    pub uses: Vec<PlannedStep>,
}

pub(crate) struct PassPlan {
    /// One more than there are subpasses.
    pub boundaries: Vec<Boundary>,
}

fn last_write(aspects: Aspects) -> Accesses {
    if aspects == Aspects::COLOR { Accesses::COLOR_WRITE } else { Accesses::LATE_WRITE }
}

/// A load operation, with the draws and the store operation that follow it in rasterisation order if `is_drawn_to`.
pub(crate) fn load_use(op: Load, aspects: Aspects, layout: Layout, is_drawn_to: bool) -> Use {
    let needs = match (op == Load::LOAD, aspects == Aspects::COLOR) {
        (true, true) => Accesses::COLOR_READ,
        (true, false) => Accesses::EARLY_READ,
        (false, true) => Accesses::COLOR_WRITE,
        (false, false) => Accesses::EARLY_WRITE,
    };
    Use {
        writes: if is_drawn_to || op != Load::LOAD { last_write(aspects) } else { Accesses::NONE },
        flags: if op == Load::LOAD { UseFlags::READS_SOME } else { UseFlags::NONE },
        ..Use::of_image(needs, layout, aspects)
    }
}

/// One subpass's use of an attachment.
#[derive(Clone, Copy)]
struct User {
    subpass: u32,
    layout: Layout,
    is_depth_stencil: bool,
}

impl User {
    fn draws(self) -> bool {
        matches!(self.layout, Layout::COLOR_ATTACHMENT_OPTIMAL | Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL)
    }

    /// What it does to an attachment that an earlier subpass has loaded. Draws note the reads of an input themselves.
    fn later_use(self, aspects: Aspects) -> Option<Use> {
        let of = |accesses| Use::of_image(accesses, self.layout, aspects);
        match (self.is_depth_stencil, self.draws()) {
            (false, false) => None,
            (false, true) => Some(of(Accesses::COLOR_WRITE)),
            (true, false) => Some(of(Accesses::EARLY_READ)),
            (true, true) => Some(Use {
                writes: Accesses::LATE_WRITE,
                flags: UseFlags::ANY_ACCESS,
                ..of(Accesses::EARLY_READ | Accesses::EARLY_WRITE | Accesses::LATE_WRITE)
            }),
        }
    }
}

fn scopes(dependency: &vk::SubpassDependency) -> [Scope; 2] {
    [
        Scope::source(dependency.src_stage_mask, dependency.src_access_mask),
        Scope::destination(dependency.dst_stage_mask, dependency.dst_access_mask),
    ]
}

/// Plans one attachment.
struct Planner<'a> {
    boundaries: &'a mut [Boundary],
    dependencies: &'a [vk::SubpassDependency],
    index: usize,
    description: &'a vk::AttachmentDescription,
    aspects: Aspects,
    users: Vec<User>,
    has_steps: bool,
}

impl Planner<'_> {
    fn step(&mut self, subpass: u32, what: Planned) -> PlannedStep {
        let is_first = !std::mem::replace(&mut self.has_steps, true);
        PlannedStep { attachment: self.index, subpass: subpass as u16, is_first, what }
    }

    /// Both scopes of all the dependencies whose source and destination subpass pass a test.
    fn scopes_where(&self, test: impl Fn(u32, u32) -> bool) -> Option<[Scope; 2]> {
        let chosen = self.dependencies.iter().filter(|each| test(each.src_subpass, each.dst_subpass));
        chosen.map(scopes).reduce(|[a, b], [c, d]| [a | c, b | d])
    }

    fn is_user(&self, subpass: u32) -> bool {
        self.users.iter().any(|user| user.subpass == subpass)
    }

    fn add_barrier(&mut self, boundary: u32, subpass: u32, [source, destination]: [Scope; 2], layouts: [Layout; 2]) {
        let step = self.step(subpass, Planned::Barrier(BarrierStep::new(source, destination, layouts[0], layouts[1])));
        self.boundaries[boundary as usize].transitions.push(step);
    }

    fn add_use(&mut self, boundary: u32, subpass: u32, used: Use) {
        let step = self.step(subpass, Planned::Use(used));
        self.boundaries[boundary as usize].uses.push(step);
    }

    /// The aspects that the two operations are for: together if they are equal, and else apart.
    fn by_operation<T: PartialEq>(&self, main: T, stencil: T) -> Vec<(Aspects, T)> {
        let others = self.aspects.without(Aspects::new(Aspect::STENCIL));
        let both = match main == stencil {
            true => vec![(self.aspects, main)],
            false => vec![(others, main), (self.aspects.without(others), stencil)],
        };
        both.into_iter().filter(|(aspects, _)| *aspects != Aspects::NONE).collect()
    }

    /// The way in is planned for the start of the pass even if a later subpass is the first user, since a barrier can
    /// still be put there.
    fn plan_entry(&mut self, first: User) {
        let layouts = [self.description.initial_layout, first.layout];
        let external = self.scopes_where(|from, to| from == EXTERNAL && to == first.subpass);
        if layouts[0] != layouts[1] {
            let [source, _] = self.scopes_where(|from, to| from == EXTERNAL && self.is_user(to)).unwrap_or_default();
            let [_, destination] = self.scopes_where(|_, to| to == first.subpass).unwrap_or_default();
            let [implicit_source, implicit_destination] =
                if external.is_none() { implicit_entry() } else { Default::default() };
            self.add_barrier(0, first.subpass, [source | implicit_source, destination | implicit_destination], layouts);
        } else if let Some(external) = external.filter(|_| first.subpass > 0) {
            self.add_barrier(0, first.subpass, external, layouts);
        }
        for (aspects, op) in self.by_operation(self.description.load_op, self.description.stencil_load_op) {
            let used = load_use(op, aspects, first.layout, first.draws());
            self.add_use(0, first.subpass, used);
            if first.subpass > 0 {
                // The same writes again, so that the dependencies out of their own subpass reach them.
                self.add_use(
                    first.subpass,
                    first.subpass,
                    Use { needs: Accesses::NONE, flags: UseFlags::NONE, ..used },
                );
            }
        }
    }

    fn plan_between(&mut self, earlier: User, later: User) {
        if earlier.layout != later.layout {
            let into_later = |from, to| from != EXTERNAL && to == later.subpass;
            let leads_there = |from, to| into_later(from, to) || (from == earlier.subpass && to <= later.subpass);
            let [source, _] = self.scopes_where(leads_there).unwrap_or_default();
            let [_, destination] = self.scopes_where(|_, to| to == later.subpass).unwrap_or_default();
            self.add_barrier(later.subpass, later.subpass, [source, destination], [earlier.layout, later.layout]);
        }
        if let Some(used) = later.later_use(self.aspects) {
            self.add_use(later.subpass, later.subpass, used);
        }
    }

    fn plan_exit(&mut self, last: User) {
        let mut stores = Vec::new();
        if !last.draws() {
            stores.push(Planned::Use(Use::of_image(last_write(self.aspects), last.layout, self.aspects)));
        }
        let by_operation = self.by_operation(self.description.store_op, self.description.stencil_store_op);
        let discarded = by_operation.into_iter().filter(|(_, op)| *op == vk::AttachmentStoreOp::DONT_CARE);
        stores.extend(discarded.map(|(aspects, _)| Planned::Discard(aspects)));
        for what in stores {
            let step = self.step(last.subpass, what);
            self.boundaries[last.subpass as usize + 1].stores.push(step);
        }

        if last.layout != self.description.final_layout {
            let [source, destination] =
                self.scopes_where(|from, to| to == EXTERNAL && self.is_user(from)).unwrap_or_default();
            let is_explicit = self.scopes_where(|from, to| to == EXTERNAL && from == last.subpass).is_some();
            let [implicit_source, implicit_destination] =
                if is_explicit { Default::default() } else { implicit_exit() };
            let (end, layouts) = (self.boundaries.len() as u32 - 1, [last.layout, self.description.final_layout]);
            self.add_barrier(
                end,
                last.subpass,
                [source | implicit_source, destination | implicit_destination],
                layouts,
            );
        }
    }

    fn plan(mut self) {
        let (Some(&first), Some(&last)) = (self.users.first(), self.users.last()) else {
            // An attachment that no subpass uses is neither loaded nor stored, but still changes its layout.
            let layouts = [self.description.initial_layout, self.description.final_layout];
            return self.add_barrier(0, 0, [implicit_entry()[0], implicit_exit()[1]], layouts);
        };
        self.plan_entry(first);
        for index in 1..self.users.len() {
            self.plan_between(self.users[index - 1], self.users[index]);
        }
        self.plan_exit(last);
    }
}

/// The dependency that Vulkan adds for a first transition, where the pass has none from outside.
fn implicit_entry() -> [Scope; 2] {
    let attachments = Flags::INPUT_ATTACHMENT_READ
        | Flags::COLOR_ATTACHMENT_READ
        | Flags::COLOR_ATTACHMENT_WRITE
        | Flags::DEPTH_STENCIL_ATTACHMENT_READ
        | Flags::DEPTH_STENCIL_ATTACHMENT_WRITE;
    [Scope::source(Stage::TOP_OF_PIPE, Flags::empty()), Scope::destination(Stage::ALL_COMMANDS, attachments)]
}

/// Likewise for a final transition.
fn implicit_exit() -> [Scope; 2] {
    let writes = Flags::COLOR_ATTACHMENT_WRITE | Flags::DEPTH_STENCIL_ATTACHMENT_WRITE;
    [Scope::source(Stage::ALL_COMMANDS, writes), Scope::destination(Stage::BOTTOM_OF_PIPE, Flags::empty())]
}

impl PassPlan {
    /// The parts must have been checked.
    pub fn new(attachments: &[Attachment], subpasses: &[Subpass], dependencies: &[vk::SubpassDependency]) -> Self {
        let mut boundaries: Vec<_> = (0..=subpasses.len()).map(|_| Boundary::default()).collect();
        for dependency in dependencies {
            let [source, destination] = scopes(dependency);
            let (boundary, kind) = match dependency.dst_subpass {
                EXTERNAL => (subpasses.len(), DependencyKind::Barrier),
                subpass => (subpass as usize, DependencyKind::IntoSubpass),
            };
            let from = Some(dependency.src_subpass).filter(|&subpass| subpass != EXTERNAL);
            boundaries[boundary].dependencies.push((from, Dependency { source, destination, kind }));
        }
        for (index, Attachment(description)) in attachments.iter().enumerate() {
            // A depth attachment that is an input too is listed first as the former.
            let user = |(subpass, uses): (u32, &Subpass)| {
                let ((_, layout), usage) = uses.uses().into_iter().find(|((used, _), _)| *used as usize == index)?;
                Some(User { subpass, layout, is_depth_stencil: usage == Usage::DEPTH_STENCIL_ATTACHMENT })
            };
            let aspects = Aspects::new(FormatInfo::of(description.format).map_or(Aspect::COLOR, |info| info.aspects()));
            let users = (0..).zip(subpasses).filter_map(user).collect();
            Planner { boundaries: &mut boundaries, dependencies, index, description, aspects, users, has_steps: false }
                .plan();
        }
        Self { boundaries }
    }
}
