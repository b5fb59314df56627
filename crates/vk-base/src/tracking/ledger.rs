//! Every state of a device that runs from submit to submit.
//!
//! A submit is a transaction. It drafts its changes here, lets go of the ledger and calls the driver. If a check or
//! the driver refuses it, the drafts are rolled back. Until the driver has answered, whoever needs one of the drafted
//! states waits for that, and nobody else does.

use std::sync::Arc;

use ash::vk::PipelineStageFlags as Stage;
use smallvec::SmallVec;

use super::history::{Clock, History, Running, advance};
use super::resources::{Join, Resources};
use super::table::{Attempt, Table};
use super::*;

/// It is never held across a driver call that can block, and no object is dropped under it.
#[derive(Default)]
pub(crate) struct Ledger {
    pub semaphores: Table<SemaphoreState>,
    pub semaphore_pool: SemaphorePool,
    pub timelines: Table<TimelineState>,
    pub events: Table<EventState>,
    /// The last thing that happened to each query of a pool, and in which submit.
    pub queries: Table<Vec<(QueryState, Point)>>,
    pub swapchain_images: Table<SwapchainImageState>,
    pub resources: Resources,
    pub(super) host_accesses: Vec<HostAccess>,
    pub(super) histories: [History; MAX_QUEUES],
    /// So that a frame pays only for the queues that its device has.
    queue_count: usize,
    /// What the program has seen finish. What only the library has seen does not count, since a missing barrier
    /// would then be found on a slow GPU and not on a fast one.
    observed: Clock,
    attempts: [u64; MAX_QUEUES],
    /// The highest value of each queue's timeline that a submit signals, and the highest that one has waited for.
    pub highest_signals: [u64; MAX_QUEUES],
    pub highest_waits: [u64; MAX_QUEUES],
}

/// A submit that is being drafted or sent.
pub(crate) struct Transaction {
    pub attempt: Attempt,
    pub end: Point,
    began_at: Time,
    clock: Clock,
}

/// What finished submits have let go of, to be dropped outside the ledger.
#[derive(Default)]
pub(crate) struct Finished {
    /// A frame has one, which takes no list.
    first: Option<Arc<dyn Work>>,
    more: Option<MoreFinished>,
}

#[derive(Default)]
struct MoreFinished {
    work: SmallVec<[Arc<dyn Work>; 4]>,
    others: SmallVec<[Keep; 4]>,
}

impl Drop for Finished {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: `reclaim` has taken each out of the ledger.
        let finish = |work: &Arc<dyn Work>| unsafe { work.finish() };
        self.first.iter().for_each(finish);
        self.more.iter().for_each(|more| more.work.iter().for_each(finish));
    }
}

impl Ledger {
    pub fn new(queue_count: usize) -> Self {
        Self { queue_count, ..Self::default() }
    }

    /// Takes in that the program has seen a submit finish, and with it all that the submit waited for.
    #[inline(always)]
    pub fn observe(&mut self, point: Point) {
        if let Some(&clock) = self.histories[point.queue].clock_of(point.value) {
            self.observe_clock(clock);
        }
    }

    fn observe_clock(&mut self, clock: Clock) {
        for queue in 0..self.queue_count.min(MAX_QUEUES) {
            let (history, observed) = (&mut self.histories[queue], self.observed[queue].max(clock[queue]));
            self.observed[queue] = observed;
            if history.submits.is_empty() {
                continue;
            }
            while history.submits.front().is_some_and(|(_, clock)| clock[queue] <= observed) {
                history.submits.pop_front();
            }
            history.dependencies.forget_before(observed);
        }
    }

    /// The latest attempt of a queue.
    #[inline]
    pub fn latest_attempt(&self, queue: usize) -> Attempt {
        Attempt { queue, value: self.attempts[queue] }
    }

    #[inline]
    pub fn begin(&mut self, end: Point) -> Transaction {
        let history = &mut self.histories[end.queue];
        self.attempts[end.queue] += 1;
        self.resources.begin(end.queue);
        history.now += 2;
        let clock = history.submits.back().map_or_else(Clock::default, |(_, clock)| *clock);
        let began_at = history.now;
        Transaction { attempt: self.latest_attempt(end.queue), end, began_at, clock }
    }

    /// Notes that `stages` of the submit, and of all later ones on its queue, follow a point.
    #[inline]
    pub fn note_wait(&mut self, transaction: &mut Transaction, point: Point, stages: Stage) {
        let Some(&clock) = self.histories[point.queue].clock_of(point.value) else { return };
        advance(&mut transaction.clock, &clock);
        let destination = Scope::semaphore_wait(stages);
        for queue in (0..self.queue_count.min(MAX_QUEUES)).filter(|&queue| clock[queue] > self.observed[queue]) {
            let dependency =
                Dependency { source: Scope::ALL, destination, kind: DependencyKind::Semaphore(queue as u8) };
            self.histories[transaction.end.queue].dependencies.push(&dependency, transaction.began_at, 0..clock[queue]);
        }
    }

    /// Notes that `stages` wait for a swapchain image's acquire, and so for the frame that last had the image.
    #[inline]
    pub fn note_acquire_wait(&mut self, transaction: &mut Transaction, image: &SwapchainImageState, stages: Stage) {
        if let Some((key, site)) = image.acquired_as {
            self.note_wait(transaction, image.last_use, stages);
            let queue = transaction.end.queue as u8;
            let acquire = Pending::new(Command::Acquire, site, queue, transaction.began_at, Aspects::COLOR);
            self.resources.note_acquire_wait(key, transaction.attempt, acquire, Scope::semaphore_wait(stages));
        }
    }

    /// Gives a recording its place in the submit, and returns what to add to its times.
    #[inline]
    pub fn place(&mut self, transaction: &Transaction, journal: &Journal) -> Time {
        let now = &mut self.histories[transaction.end.queue].now;
        std::mem::replace(now, *now + Time::from(journal.now()) + 2)
    }

    /// Checks and applies the steps of a recording that has its place. All waits must have been noted.
    ///
    /// `event_waits` has the time of each event wait with that of its set, and `raw_commands` counts the undeclared
    /// ones that came before.
    #[inline]
    pub fn join(
        &mut self,
        transaction: &Transaction,
        (work, base): (Arc<dyn Work>, Time),
        event_waits: &[(Time, Time)],
        raw_commands: u32,
        slips: &mut Vec<Slip>,
    ) {
        let (queue, journal) = (transaction.end.queue, work.journal());
        if journal.now() > 0 {
            self.join_steps(transaction, (journal, base), event_waits, raw_commands, slips);
        }
        self.histories[queue].running.push_back(Running {
            value: transaction.end.value,
            base,
            work,
            #[cfg(feature = "ray-tracing")]
            reached: std::mem::take(&mut self.resources.reached),
        });
    }

    #[inline(never)]
    fn join_steps(
        &mut self,
        transaction: &Transaction,
        (journal, base): (&Journal, Time),
        event_waits: &[(Time, Time)],
        raw_commands: u32,
        slips: &mut Vec<Slip>,
    ) {
        let queue = transaction.end.queue;
        self.histories[queue].dependencies.append(&journal.dependencies, base, event_waits);
        let context = Context {
            queue: queue as u8,
            dependencies: &self.histories[queue].dependencies,
            base,
            mendable_before: base + 2,
            submit_began_at: transaction.began_at,
            barriers: &journal.barriers,
            event_waits,
            raw_commands_before: raw_commands,
            raw_times: &journal.raw_times,
        };
        let (attempt, histories, observed) = (transaction.attempt, &self.histories, &self.observed);
        let join = Join { attempt, journal, context, histories, observed };
        self.resources.join(&join, slips);
        #[cfg(feature = "ray-tracing")]
        self.resources.join_reached(&join, slips);
    }

    /// The submit of a queue that has the command at `time`.
    pub fn submit_at(&self, queue: usize, time: Time) -> Option<Point> {
        let found = self.histories[queue].submits.iter().find(|(_, clock)| time < clock[queue]);
        found.map(|&(value, _)| Point { queue, value })
    }

    pub fn subpass_at(&self, queue: usize, time: Time) -> Option<&SubpassSpan> {
        self.histories[queue].dependencies.subpass_at(time)
    }

    /// Ends the drafting.
    #[inline]
    pub fn finish(&mut self, transaction: &Transaction) {
        let (history, mut clock) = (&mut self.histories[transaction.end.queue], transaction.clock);
        history.now += 2;
        clock[transaction.end.queue] = history.now;
        history.submits.push_back((transaction.end.value, clock));
    }

    /// Whether a transaction has drafted a state that another attempt, which may yet be refused, drafted before.
    pub fn builds_on(&self, transaction: &Transaction, other: Attempt) -> bool {
        let own = transaction.attempt;
        self.semaphores.builds_on(own, other)
            || self.timelines.builds_on(own, other)
            || self.events.builds_on(own, other)
            || self.queries.builds_on(own, other)
            || self.swapchain_images.builds_on(own, other)
            || self.resources.table.builds_on(own, other)
    }

    /// Whether an attempt has drafted the state in a [`StateSlot`].
    pub fn is_drafted_by(&self, key: Key, attempt: Attempt) -> bool {
        self.semaphores.is_drafted_by(key, attempt)
            || self.timelines.is_drafted_by(key, attempt)
            || self.events.is_drafted_by(key, attempt)
            || self.queries.is_drafted_by(key, attempt)
            || self.swapchain_images.is_drafted_by(key, attempt)
    }

    /// Takes a transaction back. Its recordings are still their command buffers', so dropping these shares frees nothing.
    #[cold]
    pub fn roll_back(&mut self, transaction: &Transaction) {
        let Transaction { attempt, end, began_at, .. } = *transaction;
        self.semaphores.roll_back(attempt);
        self.timelines.roll_back(attempt);
        self.events.roll_back(attempt);
        self.queries.roll_back(attempt);
        self.swapchain_images.roll_back(attempt);
        self.resources.roll_back(attempt);
        let history = &mut self.histories[end.queue];
        history.dependencies.truncate(began_at);
        history.submits.retain(|(value, _)| *value != end.value);
        history.running.retain(|running| running.value != end.value);
    }

    /// Notes that raw submits to a queue may have ordered its later work after anything.
    #[inline]
    pub fn note_raw_submits(&mut self, queue: usize) {
        let ends = self.histories.each_ref().map(|history| history.now + 1);
        let history = &mut self.histories[queue];
        history.now += 2;
        for (other, end) in ends.into_iter().enumerate().filter(|(other, end)| *end > self.observed[*other] + 1) {
            let kind = DependencyKind::Semaphore(other as u8);
            history.dependencies.push(
                &Dependency { source: Scope::ALL, destination: Scope::ALL, kind },
                history.now,
                0..end,
            );
        }
    }

    /// Keeps an object until a submit has finished.
    pub fn keep_until(&mut self, end: Point, object: Keep) {
        self.histories[end.queue].kept.push((end.value, object));
    }

    /// Lets go of what a queue's submits up to `completed` used, as far as later checks can do without it.
    #[inline]
    pub fn reclaim(&mut self, queue: usize, (completed, observed): (u64, u64), finished: &mut Finished) {
        let (history, observed_time) = (&mut self.histories[queue], self.observed[queue]);
        // A recording is the only record of its reads of resting resources, and a write that the program has not put
        // after them is a slip however fast the GPU was.
        let is_over = |running: &mut Running| {
            running.value <= observed
                || (running.value <= completed && (running.base < observed_time || !running.may_read_resting()))
        };
        while let Some(running) = history.running.pop_front_if(is_over) {
            if let Some(earlier) = finished.first.replace(running.work) {
                finished.more.get_or_insert_default().work.push(earlier);
            }
        }
        if !history.kept.is_empty() {
            let over = history.kept.extract_if(.., |(value, _)| *value <= completed);
            finished.more.get_or_insert_default().others.extend(over.map(|(_, object)| object));
        }
    }
}
