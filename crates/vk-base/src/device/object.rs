//! What every Vulkan object shares: an owned handle, its device and a name.

use std::fmt;
use std::panic::Location;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk;

use super::Device;
use super::current::current_device;
use crate::error::{Result, attempt, ensure};
use crate::tracking::{Identity, Keep, Key, Label};

/// A kind of handle that [`Owned`] can destroy.
pub(crate) trait Kind: vk::Handle + Copy {
    const NAME: &'static str;

    /// # Safety
    /// The handle must be `device`'s, and nothing may use it any more.
    unsafe fn destroy(self, device: &ash::Device);
}

macro_rules! kinds {
    ($($handle:ident $name:literal $($destroy:ident)?,)+) => {$(
        impl Kind for vk::$handle {
            const NAME: &'static str = $name;

            unsafe fn destroy(self, _device: &ash::Device) {
                // SAFETY: the caller's promise.
                $(unsafe { _device.$destroy(self, None) })?
            }
        }
    )+};
}

kinds! {
    Buffer "buffer" destroy_buffer,
    BufferView "buffer view" destroy_buffer_view,
    CommandPool "command pool" destroy_command_pool,
    DescriptorPool "descriptor pool" destroy_descriptor_pool,
    DescriptorSet "descriptor set",
    DescriptorSetLayout "descriptor set layout" destroy_descriptor_set_layout,
    Event "event" destroy_event,
    Fence "fence" destroy_fence,
    Framebuffer "framebuffer" destroy_framebuffer,
    Image "image" destroy_image,
    ImageView "image view" destroy_image_view,
    Pipeline "pipeline" destroy_pipeline,
    PipelineCache "pipeline cache" destroy_pipeline_cache,
    PipelineLayout "pipeline layout" destroy_pipeline_layout,
    QueryPool "query pool" destroy_query_pool,
    RenderPass "render pass" destroy_render_pass,
    Sampler "sampler" destroy_sampler,
    Semaphore "timeline semaphore" destroy_semaphore,
    ShaderModule "shader module" destroy_shader_module,
}

// Its own drop destroys it, since that takes a function of its extension.
#[cfg(feature = "ray-tracing")]
kinds! { AccelerationStructureKHR "acceleration structure", }

/// A handle that is destroyed on drop. Whatever uses it holds the object around it, so by then nothing does.
// In this order, so that a bind reads one cache line.
#[repr(C)]
pub(crate) struct Owned<H: Kind> {
    pub raw: H,
    pub device: Arc<Device>,
    pub identity: Identity,
    is_borrowed: AtomicBool,
}

impl<H: Kind> Owned<H> {
    #[inline]
    pub fn key(&self) -> Key {
        self.identity.key()
    }

    /// Leaves destroying the handle to its real owner, a swapchain.
    pub fn borrowed(mut self) -> Self {
        self.is_borrowed = true.into();
        self
    }

    /// Leaves the handle alone from now on, for its pool is about to take it back.
    #[inline]
    pub fn give_up(&self) {
        let _no_namer = self.identity.label.lock();
        self.is_borrowed.store(true, Ordering::Relaxed);
    }

    #[inline]
    pub fn belongs_to(&self, device: &Device) -> Result<()> {
        same_device(&self.device, device, &self.identity.label)
    }

    pub fn set_name(&self, name: &str) {
        let _only_namer = self.identity.label.set(name);
        if !self.is_borrowed.load(Ordering::Relaxed) {
            self.device.name(self.raw, name);
        }
    }
}

impl<H: Kind> fmt::Display for Owned<H> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.identity.label.fmt(f)
    }
}

impl<H: Kind> Drop for Owned<H> {
    fn drop(&mut self) {
        if !*self.is_borrowed.get_mut() {
            // SAFETY: recordings and submits hold the object around this value, so none is left.
            unsafe { self.raw.destroy(&self.device.raw) };
        }
    }
}

#[inline]
pub(crate) fn same_device(owner: &Device, device: &Device, label: &Label) -> Result<()> {
    ensure!(std::ptr::eq(owner, device), Retired, "{label} belongs to a former device";
        "create it again after `recreate_device` or a restart");
    Ok(())
}

/// The device that an object is being made on, and the line that asked for it.
pub(crate) struct Site {
    pub device: Arc<Device>,
    made_at: &'static Location<'static>,
}

impl Site {
    #[track_caller]
    pub fn on(device: &Arc<Device>) -> Self {
        Self { device: device.clone(), made_at: Location::caller() }
    }

    pub fn label(&self, kind: &'static str) -> Label {
        Label::new(kind, self.made_at)
    }

    pub fn fence(&self, is_signalled: bool) -> Result<Owned<vk::Fence>> {
        let flags = if is_signalled { vk::FenceCreateFlags::SIGNALED } else { vk::FenceCreateFlags::empty() };
        // SAFETY: either flag is valid.
        Ok(self.own(unsafe { self.device.raw.create_fence(&vk::FenceCreateInfo::default().flags(flags), None) }?))
    }

    /// Takes over a handle that this site's device has just created.
    pub fn own<H: Kind>(&self, raw: H) -> Owned<H> {
        Owned {
            raw,
            device: self.device.clone(),
            identity: Identity::new(self.label(H::NAME)),
            is_borrowed: false.into(),
        }
    }
}

/// Runs the body of a public constructor on the current device.
#[track_caller]
pub(crate) fn create<T>(action: &'static str, body: impl FnOnce(&Site) -> Result<T>) -> Result<T> {
    let made_at = Location::caller();
    attempt(action, || {
        let device = current_device()?;
        device.usable()?;
        body(&Site { device, made_at })
    })
}

/// Any of the library's objects that owns a Vulkan handle, such as a buffer, an image or a pipeline.
pub trait Object: Share {}

/// Seals [`Object`]: a program's own drop must not run under the library's locks.
pub trait Share {
    /// A share in the object.
    fn share(&self) -> Keep;
}

/// Gives a public type `named` and `Debug`, from its `set_name` and its [`Label`].
macro_rules! named {
    ($type:ident, $($label:tt).+) => {
        impl $type {
            /// [`set_name`](Self::set_name), for chaining after the constructor.
            #[inline]
            #[must_use]
            pub fn named(self, name: &str) -> Self {
                self.set_name(name);
                self
            }
        }

        impl std::fmt::Debug for $type {
            #[inline]
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                std::fmt::Display::fmt(&self.$($label).+, f)
            }
        }
    };
}

/// Gives `Type(Shared<Inner>)`, where `Inner` has an [`Owned`] called `object`, the methods that all objects have.
///
/// A type through whose handle raw commands can reach images names the method that marks those.
macro_rules! object {
    ($type:ident($inner:ident), $handle:ident $(, $expose:ident)? $(; on_last_drop = $on_last_drop:ident)?) => {
        impl $crate::tracking::Identified for $inner {
            #[inline]
            fn identity(&self) -> &$crate::tracking::Identity {
                &self.object.identity
            }

            $(#[inline]
            fn on_last_drop(&self, share: impl FnOnce() -> $crate::tracking::Keep) {
                self.$on_last_drop(share);
            })?
        }

        impl $type {
            /// The raw handle, which stays valid while this object lives.
            #[inline]
            pub fn raw(&self) -> ash::vk::$handle {
                $(self.$expose();)?
                self.0.object.raw
            }

            /// Whether the object's device has been replaced or shut down, so that using it is an error.
            #[inline]
            pub fn is_of_former_device(&self) -> bool {
                self.0.object.device.is_retired()
            }

            /// Names the object in errors, validation messages and frame debuggers.
            #[inline]
            pub fn set_name(&self, name: &str) {
                self.0.object.set_name(name);
            }
        }

        impl $crate::device::Object for $type {}

        impl $crate::device::Share for $type {
            #[inline]
            fn share(&self) -> $crate::tracking::Keep {
                self.0.keep()
            }
        }

        $crate::device::named!($type, 0.object);
    };
}

pub(crate) use {named, object};
