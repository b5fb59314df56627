//! One slot for each Vulkan function: it counts the calls and passes them to a hook or to the real driver.

use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering};

/// A function pointer of any type, or null.
pub type Address = *mut ();

pub struct Slot {
    type_name: &'static str,
    /// Gives the function that the loader is handed.
    pub entry: fn() -> Address,
    pub real: AtomicPtr<()>,
    pub target: AtomicPtr<()>,
    pub calls: AtomicU64,
}

impl Slot {
    pub const fn new(type_name: &'static str, entry: fn() -> Address) -> Self {
        let null = std::ptr::null_mut();
        Self { type_name, entry, real: AtomicPtr::new(null), target: AtomicPtr::new(null), calls: AtomicU64::new(0) }
    }

    pub fn name(&self) -> &'static str {
        &self.type_name["PFN_".len()..]
    }

    /// Keeps the first address offered: one from an instance serves all of that driver's devices.
    pub fn offer(&self, real: Address) {
        let _ = self.real.compare_exchange(std::ptr::null_mut(), real, Ordering::AcqRel, Ordering::Acquire);
    }

    pub fn real(&self) -> Address {
        let address = self.real.load(Ordering::Acquire);
        assert!(!address.is_null(), "the real driver lacks {}", self.name());
        address
    }
}

macro_rules! slots {
    ($($parameters:tt { $($function:ident)* })*) => {
        $($(slots!(@one $function $parameters);)*)*
        pub static ALL: &[&crate::slot::Slot] = &[$($(&$function,)*)*];
    };
    (@one $function:ident ($($parameter:ident)*)) => {
        #[allow(non_upper_case_globals, reason = "it has the name of its function's type")]
        pub static $function: crate::slot::Slot = crate::slot::Slot::new(stringify!($function), || {
            use std::sync::atomic::Ordering;
            #[expect(non_snake_case, reason = "one name serves for a parameter and its type")]
            unsafe extern "system" fn entry<$($parameter,)* R>($($parameter: $parameter),*) -> R {
                $function.calls.fetch_add(1, Ordering::Relaxed);
                let target = $function.target.load(Ordering::Acquire);
                // SAFETY: the target has this function's type, and is set before the entry is handed out.
                unsafe {
                    std::mem::transmute::<*mut (), unsafe extern "system" fn($($parameter),*) -> R>(target)($($parameter),*)
                }
            }
            fn typed<$($parameter,)* R>(_: Option<unsafe extern "system" fn($($parameter),*) -> R>) -> *mut () {
                entry::<$($parameter,)* R> as *mut ()
            }
            typed(None::<ash::vk::$function>)
        });
    };
}
pub(crate) use slots;
