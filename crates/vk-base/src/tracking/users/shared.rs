//! The pointer inside every object, which lets recordings use it without counting a reference.

use std::any::Any;
use std::mem::ManuallyDrop;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering, fence};
use std::sync::{Arc, Weak};

use super::Identified;
use super::holder::hand_to_users;

/// A share in any object, held only to keep it alive.
pub(crate) type Keep = Arc<dyn Any + Send + Sync>;

#[repr(C)]
struct Counted<T> {
    handles: AtomicUsize,
    value: T,
}

/// Like an `Arc`, but its last drop hands the value to the recordings that have marked it.
///
/// All clones together own one reference of the `Arc`. A journal that has marked the value may keep an uncounted copy,
/// which can be cloned even after the last drop.
pub(crate) struct Shared<T: Identified>(ManuallyDrop<Arc<Counted<T>>>);

impl<T: Identified> Shared<T> {
    pub fn new(value: T) -> Self {
        Self(ManuallyDrop::new(Arc::new(Counted { handles: AtomicUsize::new(1), value })))
    }

    #[inline]
    pub fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    #[inline(always)]
    pub fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    pub fn downgrade(&self) -> WeakShared<T> {
        WeakShared(Arc::downgrade(&self.0))
    }

    pub fn keep(&self) -> Keep {
        Arc::<Counted<T>>::clone(&self.0)
    }
}

impl<T: Identified> Clone for Shared<T> {
    #[inline]
    fn clone(&self) -> Self {
        let before = self.0.handles.fetch_add(1, Ordering::Relaxed) as isize;
        if before <= 0 {
            // As in `Arc`: only forgetting clones for ages gets here, and the count must not wrap.
            if before < 0 {
                std::process::abort();
            }
            // Only an uncounted copy is left, whose journal keeps the value. Its clones need a reference again.
            std::mem::forget(Arc::clone(&self.0));
        }
        // SAFETY: the copy was counted, and only the drop that ends the count gives up the `Arc`.
        Self(unsafe { std::ptr::read(&self.0) })
    }
}

impl<T: Identified> Drop for Shared<T> {
    #[inline]
    fn drop(&mut self) {
        if self.0.handles.fetch_sub(1, Ordering::Release) == 1 {
            // This also makes visible each mark that was made through another clone.
            fence(Ordering::Acquire);
            // SAFETY: this was the last clone, so nothing else takes the reference that they shared.
            let last = unsafe { ManuallyDrop::take(&mut self.0) };
            last.value.on_last_drop(|| last.clone());
            hand_to_users(last.value.identity().key(), last);
        }
    }
}

impl<T: Identified> std::ops::Deref for Shared<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0.value
    }
}

/// It leads to an object for as long as anything keeps that alive.
pub(crate) struct WeakShared<T>(Weak<Counted<T>>);

impl<T> WeakShared<T> {
    pub fn is_alive(&self) -> bool {
        self.0.strong_count() > 0
    }

    /// The object may be destroyed as this returns.
    pub fn with<R>(&self, look: impl FnOnce(&T) -> R) -> Option<R> {
        self.0.upgrade().map(|counted| look(&counted.value))
    }
}

/// A pointer into an object that a recording has marked.
pub(crate) struct Held<T: ?Sized>(NonNull<T>);

// SAFETY: it is used as a shared reference.
unsafe impl<T: Sync + ?Sized> Send for Held<T> {}
// SAFETY: it is used as a shared reference.
unsafe impl<T: Sync + ?Sized> Sync for Held<T> {}

impl<T: ?Sized> Clone for Held<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Held<T> {}

impl<T: ?Sized> Held<T> {
    /// # Safety
    /// The value must lie within a [`Shared`] or be kept alive by one. The result may be used only while a clone of
    /// that lives, or a journal that has marked it is neither cleared nor spent.
    #[inline]
    pub unsafe fn new(value: &T) -> Self {
        Self(NonNull::from(value))
    }

    pub fn of_static(value: &'static T) -> Self {
        Self(NonNull::from(value))
    }

    /// A pointer to a part of the value, or to something that the value keeps alive.
    #[inline]
    pub fn map<U: ?Sized>(self, part: impl FnOnce(&T) -> &U) -> Held<U> {
        Held(NonNull::from(part(&self)))
    }
}

impl<T: ?Sized> std::ops::Deref for Held<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the promise made to `new`.
        unsafe { self.0.as_ref() }
    }
}

#[cfg(test)]
mod tests {
    use std::panic::Location;

    use super::*;
    use crate::tracking::{Identity, Label};

    #[test]
    fn a_clone_of_an_uncounted_copy_has_a_share_of_its_own() {
        let object = Shared::new(Identity::new(Label::new("object", Location::caller())));
        // SAFETY: the copy is never dropped, and `kept` stands for the journal that holds the object.
        let (kept, copy) = (object.keep(), ManuallyDrop::new(unsafe { std::ptr::read(&object) }));
        drop(object);
        let clones = [Shared::clone(&copy), Shared::clone(&copy)];
        assert_eq!(Arc::strong_count(&kept), 2);
        drop(clones);
        assert_eq!(Arc::strong_count(&kept), 1);
    }
}
