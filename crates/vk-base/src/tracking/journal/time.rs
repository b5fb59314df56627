//! The times of a recording's commands, and the dependencies between them.

use std::ops::Range;

use super::Journal;
use crate::tracking::{Command, Dependency, Scope, SubpassSpan, Time};

impl Journal {
    /// Moves on to the next command, and returns its time.
    #[inline]
    pub fn start(&mut self, command: Command) -> u32 {
        self.now += 2;
        self.command = command;
        self.now
    }

    #[inline]
    pub fn command(&self) -> Command {
        self.command
    }

    /// Lets the present time's steps go on as those of another command.
    #[inline]
    pub fn continue_as(&mut self, command: Command) {
        self.command = command;
    }

    #[inline]
    pub fn now(&self) -> u32 {
        self.now
    }

    /// Whether a read that was noted at `time` stands for the same read now.
    #[inline]
    pub fn is_unchanged_since(&self, time: u32) -> bool {
        time > self.changed_at
    }

    /// Adds a dependency now, whose source scope has the commands of `sources`.
    #[inline]
    pub fn add_dependency(&mut self, dependency: &Dependency, sources: Range<Time>) {
        self.dependencies.push(dependency, self.now.into(), sources);
        self.changed_at = self.now;
    }

    /// Adds a barrier inside dynamic rendering, at the present time or just before it.
    pub fn add_dependency_at(&mut self, dependency: &Dependency, time: u32) {
        self.dependencies.push(dependency, time.into(), 0..time.into());
        self.changed_at = self.now;
    }

    /// Notes that the present command, which it returns, writes something that has no steps here.
    #[inline]
    pub fn note_unseen_write(&mut self) -> Command {
        self.changed_at = self.now;
        self.command
    }

    /// Notes raw commands that may have done anything, and outside a pass may have ordered anything.
    pub fn add_raw_commands(&mut self, is_in_pass: bool) {
        let time = self.start(Command::Declared);
        self.raw_times.push(time);
        self.changed_at = time;
        if !is_in_pass {
            self.add_dependency(&Dependency::barrier(Scope::ALL, Scope::ALL), 0..time.into());
        }
    }

    #[inline]
    pub fn raw_command_count(&self) -> u32 {
        self.raw_times.len() as u32
    }

    #[inline]
    pub fn enter_subpass(&mut self, index: u32, pass_began_at: u32) {
        self.dependencies.enter_subpass(self.now.into(), index, pass_began_at.into());
        self.changed_at = self.now;
    }

    #[inline]
    pub fn leave_subpass(&mut self) {
        self.dependencies.leave_subpass(self.now.into());
        self.changed_at = self.now;
    }

    #[inline]
    pub fn forget_subpasses(&mut self) {
        self.dependencies.forget_subpasses();
    }

    #[inline]
    pub fn times_of_subpass(&self, index: u32) -> Range<Time> {
        self.dependencies.times_of_subpass(index)
    }

    pub fn subpass_at(&self, time: Time) -> Option<&SubpassSpan> {
        self.dependencies.subpass_at(time)
    }
}
