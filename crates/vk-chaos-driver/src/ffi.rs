//! The three unsafe things that a hook does: read an array, walk a `pNext` chain, call the real driver.
//!
//! All rest on one contract: the program makes valid Vulkan calls. That is also why hooks take references
//! where the C signature has a pointer that must not be null.

use ash::vk;
use std::ffi::c_void;

pub type Allocator = *const vk::AllocationCallbacks<'static>;
pub type Outcome<T = ()> = Result<T, vk::Result>;

/// Calls the real driver.
macro_rules! real {
    ($function:ident($($argument:expr),* $(,)?)) => {{
        let address = crate::functions::$function.real();
        // SAFETY: the address was loaded under this type's name; the arguments are the program's own, or
        // their translation into the real driver's handles and indices.
        unsafe { std::mem::transmute::<*mut (), ash::vk::$function>(address)($($argument),*) }
    }};
}

/// An array that the program passed in.
macro_rules! array {
    ($pointer:expr, $count:expr) => {{
        let (pointer, count) = ($pointer, $count as usize);
        if pointer.is_null() {
            &[][..]
        } else {
            // SAFETY: Vulkan requires the pointer, unless null, to lead to that many elements.
            unsafe { std::slice::from_raw_parts(pointer, count) }
        }
    }};
}

/// An array that the program passed to be written.
macro_rules! array_mut {
    ($pointer:expr, $count:expr) => {{
        let (pointer, count) = ($pointer, $count as usize);
        if pointer.is_null() {
            &mut [][..]
        } else {
            // SAFETY: Vulkan requires the pointer, unless null, to lead to that many writable elements.
            unsafe { std::slice::from_raw_parts_mut(pointer, count) }
        }
    }};
}

/// The structure of a type in the `pNext` chain of another; with `mut`, of one passed to be written.
macro_rules! chained {
    (mut $head:expr, $type:ty) => {
        // SAFETY: Vulkan requires a valid chain, which in an output structure is writable.
        unsafe { crate::ffi::find::<$type>($head.p_next).as_mut() }
    };
    ($head:expr, $type:ty) => {
        // SAFETY: Vulkan requires a valid chain.
        unsafe { crate::ffi::find::<$type>($head.p_next).as_ref() }
    };
}

pub(crate) use {array, array_mut, chained, real};

/// # Safety
/// `next` is null or starts a valid chain.
pub unsafe fn find<T: vk::TaggedStructure>(next: *const c_void) -> *mut T {
    let mut next = next.cast::<vk::BaseInStructure<'_>>();
    // SAFETY: each link of a valid chain is null or starts like `BaseInStructure`.
    while let Some(link) = unsafe { next.as_ref() }
        && link.s_type != T::STRUCTURE_TYPE
    {
        next = link.p_next;
    }
    next.cast_mut().cast()
}

/// The code that a hook returns for what its body did.
pub fn code(body: impl FnOnce() -> Outcome) -> vk::Result {
    body().err().unwrap_or(vk::Result::SUCCESS)
}

/// Asks in Vulkan's two steps: the count, then the items.
pub fn collect<T: Default + Clone>(mut ask: impl FnMut(&mut u32, *mut T) -> vk::Result) -> Outcome<Vec<T>> {
    let mut count = 0;
    ask(&mut count, std::ptr::null_mut()).result()?;
    let mut items = vec![T::default(); count as usize];
    ask(&mut count, items.as_mut_ptr()).result()?;
    items.truncate(count as usize);
    Ok(items)
}

/// Answers in Vulkan's two steps. `write` fills one element, leaving its `sType` and `pNext` alone.
pub fn answer_with<T, U>(items: &[T], count: &mut u32, out: *mut U, write: impl Fn(&mut U, &T)) -> Outcome {
    let room = if out.is_null() { items.len() } else { items.len().min(*count as usize) };
    *count = room as u32;
    array_mut!(out, room).iter_mut().zip(items).for_each(|(out, item)| write(out, item));
    if room < items.len() { Err(vk::Result::INCOMPLETE) } else { Ok(()) }
}

pub fn answer<T: Copy>(items: &[T], count: &mut u32, out: *mut T) -> Outcome {
    answer_with(items, count, out, |out, item| *out = *item)
}
