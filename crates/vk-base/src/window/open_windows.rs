//! The windows of GLFW's thread. A poll by any of them handles the events of all, so all must follow it.

use std::cell::{Cell, RefCell};
use std::rc::{Rc, Weak};
use std::time::Duration;

use super::native::NativeWindow;
use super::state::WindowState;

/// A window may stay a while after its state has gone.
type Entry = (Weak<NativeWindow>, Weak<RefCell<WindowState>>);

thread_local! {
    static WINDOWS: RefCell<Vec<Entry>> = const { RefCell::new(Vec::new()) };
    static HOLDS_PRESENTS: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn add(state: &Rc<RefCell<WindowState>>) {
    WINDOWS.with_borrow_mut(|windows| {
        windows.retain(|(native, _)| native.strong_count() > 0);
        windows.push((Rc::downgrade(&state.borrow().native), Rc::downgrade(state)));
    });
}

/// One at a time, so that the list is not borrowed while a window is dealt with.
fn entry(index: usize) -> Option<Entry> {
    WINDOWS.try_with(|windows| windows.borrow().get(index).cloned()).ok().flatten()
}

/// Keeps every GLFW window from being destroyed while the result lives.
#[inline]
pub(super) fn keep_all() -> smallvec::SmallVec<[Rc<NativeWindow>; 4]> {
    WINDOWS.with_borrow(|windows| windows.iter().filter_map(|(native, _)| native.upgrade()).collect())
}

/// Whether `test` holds for any window. It sees them all, except one that is lent out by `with_glfw`.
pub(super) fn any(test: fn(&mut WindowState) -> bool) -> bool {
    let (mut index, mut holds) = (0, false);
    while let Some((_, state)) = entry(index) {
        holds |= state.upgrade().is_some_and(|state| state.try_borrow_mut().is_ok_and(|mut state| test(&mut state)));
        index += 1;
    }
    holds
}

/// Lets each window take in the events that GLFW has handled. On Wayland, presents must be held.
pub(super) fn follow_events() {
    while any(WindowState::follow_events) {}
}

/// Runs `act`, which may handle events, and then follows those, while no other thread presents to a Wayland window.
///
/// If one goes on presenting for longer than `patience`, `insists` says whether to do that all the same.
pub(super) fn with_presents_held(patience: Duration, insists: bool, act: &mut dyn FnMut()) {
    struct Release(bool);
    impl Drop for Release {
        fn drop(&mut self) {
            HOLDS_PRESENTS.set(self.0);
        }
    }
    let was_held = Release(HOLDS_PRESENTS.replace(true));
    hold_from(if was_held.0 { usize::MAX } else { 0 }, patience, insists, act);
}

fn hold_from(index: usize, patience: Duration, insists: bool, act: &mut dyn FnMut()) {
    let Some((native, _)) = entry(index) else {
        act();
        return follow_events();
    };
    let wayland = native.upgrade().and_then(|native| native.wayland.clone());
    let no_presents = wayland.as_ref().map(|wayland| wayland.hold_presents(patience));
    if insists || !matches!(no_presents, Some(None)) {
        hold_from(index + 1, patience, insists, act);
    }
}
