//! The device, its queue and its allocator.

use std::ffi::CString;
use std::mem::ManuallyDrop;
use std::sync::{Mutex, MutexGuard};

use anyhow::{Context, Result, ensure};
use ash::{Device, Entry, Instance, khr, vk};
use gpu_allocator::MemoryLocation;
use gpu_allocator::vulkan::{Allocation, AllocationCreateDesc, AllocationScheme, Allocator, AllocatorCreateDesc};

/// The first family draws and presents on every driver that is measured; both are checked.
pub const QUEUE_FAMILY: u32 = 0;

type Cleanup = Box<dyn FnOnce(&Gpu) + Send>;

pub struct Gpu {
    pub entry: Entry,
    pub instance: Instance,
    pub physical: vk::PhysicalDevice,
    pub device: Device,
    /// Only the main thread submits.
    pub queue: vk::Queue,
    allocator: ManuallyDrop<Mutex<Allocator>>,
    cleanups: Mutex<Vec<Cleanup>>,
}

/// A command buffer with a pool of its own, which is the cheapest thing to reset, and a fence.
#[derive(Clone, Copy)]
pub struct Commands {
    pub pool: vk::CommandPool,
    pub buffer: vk::CommandBuffer,
    pub fence: vk::Fence,
}

impl Gpu {
    /// A device that can present if there are `window_extensions`.
    pub fn new(window_extensions: Option<&[CString]>) -> Result<Self> {
        // SAFETY: the system's Vulkan loader is trusted.
        let entry = unsafe { Entry::load() }?;
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_2);
        let names: Vec<_> = window_extensions.unwrap_or_default().iter().map(|name| name.as_ptr()).collect();
        let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&names);
        // SAFETY: the names outlive the call.
        let instance = unsafe { entry.create_instance(&info, None) }?;
        // SAFETY: the instance is alive.
        let physical = *unsafe { instance.enumerate_physical_devices() }?.first().context("no Vulkan device")?;
        // SAFETY: the device is of this instance.
        let families = unsafe { instance.get_physical_device_queue_family_properties(physical) };
        let abilities = families[QUEUE_FAMILY as usize].queue_flags;
        ensure!(abilities.contains(vk::QueueFlags::GRAPHICS), "the first queue family cannot draw");

        let queues = [vk::DeviceQueueCreateInfo::default().queue_family_index(QUEUE_FAMILY).queue_priorities(&[1.0])];
        let mut offered = vk::PhysicalDeviceVulkan12Features::default();
        let mut all = vk::PhysicalDeviceFeatures2::default().push_next(&mut offered);
        // SAFETY: the device is of this instance, and every driver that is measured has Vulkan 1.2.
        unsafe { instance.get_physical_device_features2(physical, &mut all) };
        let features = vk::PhysicalDeviceFeatures {
            robust_buffer_access: vk::TRUE,
            shader_sampled_image_array_dynamic_indexing: all.features.shader_sampled_image_array_dynamic_indexing,
            ..Default::default()
        };
        // vk-base enables these, and RADV then keeps no list of the memory that a recording uses. Without them, each
        // bind would cost ash more in the driver than it costs vk-base.
        let mut indexing = vk::PhysicalDeviceVulkan12Features {
            descriptor_indexing: offered.descriptor_indexing,
            descriptor_binding_partially_bound: offered.descriptor_binding_partially_bound,
            // The rest is for bindless tables.
            descriptor_binding_sampled_image_update_after_bind: offered
                .descriptor_binding_sampled_image_update_after_bind,
            descriptor_binding_update_unused_while_pending: offered.descriptor_binding_update_unused_while_pending,
            runtime_descriptor_array: offered.runtime_descriptor_array,
            ..Default::default()
        };
        let swapchain = window_extensions.map(|_| khr::swapchain::NAME.as_ptr());
        let info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_features(&features)
            .enabled_extension_names(swapchain.as_slice())
            .push_next(&mut indexing);
        // SAFETY: the family exists, and the device has these features.
        let device = unsafe { instance.create_device(physical, &info, None) }?;
        // SAFETY: the device was created with this queue.
        let queue = unsafe { device.get_device_queue(QUEUE_FAMILY, 0) };
        let allocator = Allocator::new(&AllocatorCreateDesc {
            instance: instance.clone(),
            device: device.clone(),
            physical_device: physical,
            debug_settings: Default::default(),
            buffer_device_address: false,
            allocation_sizes: Default::default(),
        })?;
        let allocator = ManuallyDrop::new(Mutex::new(allocator));
        Ok(Self { entry, instance, physical, device, queue, allocator, cleanups: Mutex::default() })
    }

    /// Runs `cleanup` once the device is idle for good, before the cleanups given earlier.
    pub fn at_exit(&self, cleanup: impl FnOnce(&Gpu) + Send + 'static) {
        self.cleanups.lock().expect("no holder of this lock panics").push(Box::new(cleanup));
    }

    /// Creates an object that lives as long as the device.
    ///
    /// # Safety
    /// `info` is valid for `create`, and `destroy` is its counterpart.
    pub unsafe fn create<Info, Handle: Copy + Send + 'static>(
        &self,
        info: &Info,
        create: unsafe fn(&Device, &Info, Option<&vk::AllocationCallbacks>) -> Result<Handle, vk::Result>,
        destroy: unsafe fn(&Device, Handle, Option<&vk::AllocationCallbacks>),
    ) -> Result<Handle> {
        // SAFETY: the caller vouches for `info`.
        let handle = unsafe { create(&self.device, info, None) }?;
        // SAFETY: the device is idle, and whatever was made from this object is gone.
        self.at_exit(move |gpu| unsafe { destroy(&gpu.device, handle, None) });
        Ok(handle)
    }

    pub fn allocator(&self) -> MutexGuard<'_, Allocator> {
        self.allocator.lock().expect("no holder of this lock panics")
    }

    pub fn allocate(
        &self,
        requirements: vk::MemoryRequirements,
        location: MemoryLocation,
        linear: bool,
    ) -> Result<Allocation> {
        let allocation_scheme = AllocationScheme::GpuAllocatorManaged;
        Ok(self.allocator().allocate(&AllocationCreateDesc {
            name: "",
            requirements,
            location,
            linear,
            allocation_scheme,
        })?)
    }

    pub fn semaphore(&self) -> Result<vk::Semaphore> {
        // SAFETY: the default description is valid.
        unsafe { self.create(&Default::default(), Device::create_semaphore, Device::destroy_semaphore) }
    }

    /// The fence starts signalled, and is reset just before each submission.
    pub fn commands(&self) -> Result<Commands> {
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(QUEUE_FAMILY);
        // SAFETY: the device has this family.
        let pool = unsafe { self.create(&info, Device::create_command_pool, Device::destroy_command_pool) }?;
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        // SAFETY: nobody else has the pool.
        let buffer = unsafe { self.device.allocate_command_buffers(&info) }?[0];
        let info = vk::FenceCreateInfo::default().flags(vk::FenceCreateFlags::SIGNALED);
        // SAFETY: the description is valid.
        let fence = unsafe { self.create(&info, Device::create_fence, Device::destroy_fence) }?;
        Ok(Commands { pool, buffer, fence })
    }

    /// # Safety
    /// The command buffer is in its initial state, and only this thread uses its pool.
    pub unsafe fn begin(&self, commands: Commands) -> Result<()> {
        let info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the caller vouches for the state.
        Ok(unsafe { self.device.begin_command_buffer(commands.buffer, &info) }?)
    }

    /// # Safety
    /// The command buffer is executable, and `semaphores` are fit to be waited on and signalled.
    pub unsafe fn submit(&self, commands: Commands, semaphores: vk::SubmitInfo) -> Result<()> {
        let buffers = [commands.buffer];
        // SAFETY: an executable command buffer is not pending, and so neither is its fence.
        unsafe {
            self.device.reset_fences(&[commands.fence])?;
            Ok(self.device.queue_submit(self.queue, &[semaphores.command_buffers(&buffers)], commands.fence)?)
        }
    }

    pub fn wait(&self, commands: Commands) -> Result<()> {
        // SAFETY: the fence lives as long as the device.
        Ok(unsafe { self.device.wait_for_fences(&[commands.fence], true, u64::MAX) }?)
    }

    /// # Safety
    /// The command buffer is not pending, and only this thread uses its pool.
    pub unsafe fn reset(&self, commands: Commands) -> Result<()> {
        // SAFETY: the caller vouches for the state.
        Ok(unsafe { self.device.reset_command_pool(commands.pool, vk::CommandPoolResetFlags::empty()) }?)
    }

    /// Runs the copies that `record` makes, waits, and shows their results to the GPU and the host.
    ///
    /// # Safety
    /// `commands` is as for [`Self::begin`], and is left so. `record` makes valid commands.
    pub unsafe fn transfer(&self, commands: Commands, record: impl FnOnce(vk::CommandBuffer)) -> Result<()> {
        let written = [vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::TRANSFER_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::HOST_READ)];
        let from = vk::PipelineStageFlags::TRANSFER;
        let to = vk::PipelineStageFlags::ALL_COMMANDS | vk::PipelineStageFlags::HOST;
        // SAFETY: each call leaves the command buffer in the state that the next one needs.
        unsafe {
            self.begin(commands)?;
            record(commands.buffer);
            self.device.cmd_pipeline_barrier(commands.buffer, from, to, Default::default(), &written, &[], &[]);
            self.device.end_command_buffer(commands.buffer)?;
            self.submit(commands, vk::SubmitInfo::default())?;
            self.wait(commands)?;
            self.reset(commands)
        }
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // SAFETY: nothing else has the queue. A lost device is idle too.
        let _ = unsafe { self.device.device_wait_idle() };
        let cleanups = self.cleanups.get_mut().map(std::mem::take).unwrap_or_default();
        cleanups.into_iter().rev().for_each(|cleanup| cleanup(self));
        // SAFETY: all other objects are gone, and none of these is used again.
        unsafe {
            ManuallyDrop::drop(&mut self.allocator);
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
