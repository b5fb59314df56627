//! What a render pass does to its attachments, worked out once for the barrier checks.

use std::ops::Range;

use ash::vk::{self, AccessFlags as Flags, AttachmentLoadOp as Load, ImageAspectFlags as Aspect};
use ash::vk::{ImageLayout as Layout, ImageUsageFlags as Usage, PipelineStageFlags as Stage};

use super::{Attachment, Subpass, ViewLayers};
use crate::device::FormatInfo;
use crate::tracking::{Accesses, Aspects, BarrierStep, Dependency, DependencyKind, Scope, Use, UseFlags};

const EXTERNAL: u32 = vk::SUBPASS_EXTERNAL;
/// A pass without view masks is planned as if its layers were one view.
const ALL_LAYERS: u32 = 1;

#[derive(Clone, Copy)]
pub(crate) enum Planned {
    Barrier(BarrierStep),
    /// Its region is that of the render area.
    Use(Use),
    Discard(Aspects),
}

#[derive(Clone, Copy)]
pub(crate) struct PlannedStep {
    /// An attachment, or after those one of the plan's parts.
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
    /// With view masks, the steps are on these: runs of an attachment's layers.
    pub parts: Vec<(usize, Range<u64>)>,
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
    views: u32,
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
    plan: &'a mut PassPlan,
    attachment_count: usize,
    /// Those of all subpasses, which each transition is for. Without view masks, [`ALL_LAYERS`].
    views: u32,
    dependencies: &'a [vk::SubpassDependency],
    index: usize,
    description: &'a vk::AttachmentDescription,
    aspects: Aspects,
    users: Vec<User>,
    has_views: bool,
    /// The views that have steps.
    begun_views: u32,
}

impl Planner<'_> {
    /// A step for each run of the views.
    fn steps(&mut self, subpass: u32, views: u32, what: Planned) -> Vec<PlannedStep> {
        let is_first = views & self.begun_views == 0;
        let mut steps = Vec::new();
        self.begun_views |= views;
        for layers in ViewLayers::new(0..if views == 0 { 0 } else { 32 }, views) {
            let mut attachment = self.index;
            if self.has_views {
                attachment = self.attachment_count + self.plan.parts.len();
                self.plan.parts.push((self.index, layers));
            }
            steps.push(PlannedStep { attachment, subpass: subpass as u16, is_first, what });
        }
        steps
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
        let barrier = BarrierStep::new(source, destination, layouts[0], layouts[1]);
        let mut steps = self.steps(subpass, self.views, Planned::Barrier(barrier));
        self.plan.boundaries[boundary as usize].transitions.append(&mut steps);
    }

    fn add_use(&mut self, boundary: u32, user: User, used: Use) {
        let mut steps = self.steps(user.subpass, user.views, Planned::Use(used));
        self.plan.boundaries[boundary as usize].uses.append(&mut steps);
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
            self.add_use(0, first, used);
            if first.subpass > 0 {
                // The same writes again, so that the dependencies out of their own subpass reach them.
                self.add_use(first.subpass, first, Use { needs: Accesses::NONE, flags: UseFlags::NONE, ..used });
            }
        }
        // The views that are loaded later, or never, must be in the layout all the same.
        let others = User { views: self.views & !self.begun_views, ..first };
        self.add_use(0, others, Use::of_image(Accesses::NONE, first.layout, self.aspects));
    }

    /// Each view is loaded by its own first user. `loaded` has those of the earlier ones.
    fn plan_between(&mut self, earlier: User, later: User, loaded: u32) {
        if earlier.layout != later.layout {
            let into_later = |from, to| from != EXTERNAL && to == later.subpass;
            let leads_there = |from, to| into_later(from, to) || (from == earlier.subpass && to <= later.subpass);
            let [source, _] = self.scopes_where(leads_there).unwrap_or_default();
            let [_, destination] = self.scopes_where(|_, to| to == later.subpass).unwrap_or_default();
            self.add_barrier(later.subpass, later.subpass, [source, destination], [earlier.layout, later.layout]);
        }
        if let Some(used) = later.later_use(self.aspects) {
            self.add_use(later.subpass, User { views: later.views & loaded, ..later }, used);
        }
        for (aspects, op) in self.by_operation(self.description.load_op, self.description.stencil_load_op) {
            let used = load_use(op, aspects, later.layout, later.draws());
            self.add_use(later.subpass, User { views: later.views & !loaded, ..later }, used);
        }
    }

    /// `last` is the last user of its views.
    fn plan_store(&mut self, last: User) {
        let mut stores = Vec::new();
        if !last.draws() {
            stores.push(Planned::Use(Use::of_image(last_write(self.aspects), last.layout, self.aspects)));
        }
        let by_operation = self.by_operation(self.description.store_op, self.description.stencil_store_op);
        let discarded = by_operation.into_iter().filter(|(_, op)| *op == vk::AttachmentStoreOp::DONT_CARE);
        stores.extend(discarded.map(|(aspects, _)| Planned::Discard(aspects)));
        for what in stores {
            let mut steps = self.steps(last.subpass, last.views, what);
            self.plan.boundaries[last.subpass as usize + 1].stores.append(&mut steps);
        }
    }

    fn plan_exit(&mut self, last: User) {
        if last.layout != self.description.final_layout {
            let [source, destination] =
                self.scopes_where(|from, to| to == EXTERNAL && self.is_user(from)).unwrap_or_default();
            let is_explicit = self.scopes_where(|from, to| to == EXTERNAL && from == last.subpass).is_some();
            let [implicit_source, implicit_destination] =
                if is_explicit { Default::default() } else { implicit_exit() };
            let (end, layouts) = (self.plan.boundaries.len() as u32 - 1, [last.layout, self.description.final_layout]);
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
        let (mut loaded, mut stored) = (0, 0);
        for index in 1..self.users.len() {
            loaded |= self.users[index - 1].views;
            self.plan_between(self.users[index - 1], self.users[index], loaded);
        }
        for index in (0..self.users.len()).rev() {
            let user = self.users[index];
            self.plan_store(User { views: user.views & !stored, ..user });
            stored |= user.views;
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
    pub fn new(
        attachments: &[Attachment],
        subpasses: &[Subpass],
        dependencies: &[vk::SubpassDependency],
        view_mask: u32,
    ) -> Self {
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
        let (mut plan, has_views) = (Self { boundaries, parts: Vec::new() }, view_mask != 0);
        let or_all = |mask| if has_views { mask } else { ALL_LAYERS };
        for (index, Attachment(description)) in attachments.iter().enumerate() {
            // A depth attachment that is an input too is listed first as the former.
            let user = |(subpass, uses): (u32, &Subpass)| {
                let ((_, layout), usage) = uses.uses().into_iter().find(|((used, _), _)| *used as usize == index)?;
                Some(User {
                    subpass,
                    layout,
                    is_depth_stencil: usage == Usage::DEPTH_STENCIL_ATTACHMENT,
                    views: or_all(uses.view_mask),
                })
            };
            let aspects = Aspects::new(FormatInfo::of(description.format).map_or(Aspect::COLOR, |info| info.aspects()));
            let users = (0..).zip(subpasses).filter_map(user).collect();
            Planner {
                plan: &mut plan,
                attachment_count: attachments.len(),
                views: or_all(view_mask),
                dependencies,
                index,
                description,
                aspects,
                users,
                has_views,
                begun_views: 0,
            }
            .plan();
        }
        plan
    }
}
