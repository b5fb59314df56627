//! Counts objects as they come and go, and runs out of memory on request.

use crate::device::{Books, Device};
use crate::ffi::{Allocator, Outcome, array, array_mut, chained, code, real};
use crate::heaps::ImageTraits;
use crate::ledger::{SemaphoreRecord, Timeline};
use crate::slot::Address;
use crate::spoil::RenderPass;
use crate::state::state;
use ash::vk::{self, Handle};
use vk_chaos_protocol::Kind;

pub fn create_counted(object_type: &str, create: impl FnOnce() -> vk::Result) -> Outcome {
    state().spend_memory(Kind::CreationOutOfMemory)?;
    create().result()?;
    state().created(object_type, 1);
    Ok(())
}

/// For the functions that make several objects, and on failure must leave null handles.
pub fn create_many<H: Handle + Copy>(
    object_type: &str,
    out: &mut [H],
    create: impl FnOnce(*mut H) -> vk::Result,
) -> Outcome {
    out.fill(H::from_raw(0));
    state().spend_memory(Kind::CreationOutOfMemory)?;
    let result = create(out.as_mut_ptr());
    state().created(object_type, out.iter().filter(|handle| !handle.is_null()).count());
    result.result()
}

/// Hooks for plain objects. `adapt` changes the request, `created` and `destroyed` keep the books.
macro_rules! objects {
    (
        device { $(
            $type:ident $info:ident $create:ident $destroy:ident
            $(adapt $adapt:ident)? $(created $created:ident)? $(destroyed $destroyed:ident)?;
        )* }
        pipelines { $($pipeline_info:ident $create_pipelines:ident;)* }
        surfaces { $($surface_info:ident $create_surface:ident;)* }
    ) => {
        pub fn hooks() -> Vec<(&'static str, Address)> {
            vec![
                $((stringify!($create), {
                    unsafe extern "system" fn hook(
                        device: vk::Device, info: &vk::$info<'_>, allocator: Allocator, out: &mut vk::$type,
                    ) -> vk::Result {
                        code(|| {
                            $(let info = &$adapt(&Device::of(device), info);)?
                            create_counted(stringify!($type), || real!($create(device, info, allocator, out)))?;
                            $($created(&mut Device::of(device).books(), info, *out);)?
                            Ok(())
                        })
                    }
                    hook as Address
                }), (stringify!($destroy), destroyer!($type $destroy $($destroyed)?)),)*
                $((stringify!($create_pipelines), {
                    unsafe extern "system" fn hook(
                        device: vk::Device, cache: vk::PipelineCache, count: u32, infos: *const vk::$pipeline_info<'_>,
                        allocator: Allocator, out: *mut vk::Pipeline,
                    ) -> vk::Result {
                        let create = |out| real!($create_pipelines(device, cache, count, infos, allocator, out));
                        code(|| create_many("Pipeline", array_mut!(out, count), create))
                    }
                    hook as Address
                }),)*
                ("PFN_vkDestroyPipeline", destroyer!(Pipeline PFN_vkDestroyPipeline)),
                $((stringify!($create_surface), {
                    unsafe extern "system" fn hook(
                        instance: vk::Instance, info: &vk::$surface_info<'_>, allocator: Allocator, out: &mut vk::SurfaceKHR,
                    ) -> vk::Result {
                        code(|| create_counted("Surface", || real!($create_surface(instance, info, allocator, out))))
                    }
                    hook as Address
                }),)*
            ]
        }
    };
}

macro_rules! destroyer {
    ($type:ident $destroy:ident $($destroyed:ident)?) => {{
        unsafe extern "system" fn hook(handle: vk::Device, object: vk::$type, allocator: Allocator) {
            let device = Device::of(handle);
            $($destroyed(&mut device.books(), object);)?
            device.books().ledger.names.remove(&object.as_raw());
            state().destroyed(stringify!($type), usize::from(!object.is_null()));
            real!($destroy(handle, object, allocator));
        }
        hook as Address
    }};
}

objects! {
    device {
        Buffer BufferCreateInfo PFN_vkCreateBuffer PFN_vkDestroyBuffer adapt buffer_request destroyed forget_resource;
        BufferView BufferViewCreateInfo PFN_vkCreateBufferView PFN_vkDestroyBufferView;
        DescriptorPool DescriptorPoolCreateInfo PFN_vkCreateDescriptorPool PFN_vkDestroyDescriptorPool destroyed forget_sets;
        DescriptorSetLayout DescriptorSetLayoutCreateInfo PFN_vkCreateDescriptorSetLayout PFN_vkDestroyDescriptorSetLayout;
        DescriptorUpdateTemplate DescriptorUpdateTemplateCreateInfo
            PFN_vkCreateDescriptorUpdateTemplate PFN_vkDestroyDescriptorUpdateTemplate;
        Event EventCreateInfo PFN_vkCreateEvent PFN_vkDestroyEvent;
        Fence FenceCreateInfo PFN_vkCreateFence PFN_vkDestroyFence destroyed forget_fence;
        Framebuffer FramebufferCreateInfo PFN_vkCreateFramebuffer PFN_vkDestroyFramebuffer
            created note_framebuffer destroyed forget_framebuffer;
        Image ImageCreateInfo PFN_vkCreateImage PFN_vkDestroyImage
            adapt image_request created note_image destroyed forget_image;
        ImageView ImageViewCreateInfo PFN_vkCreateImageView PFN_vkDestroyImageView created note_view destroyed forget_view;
        PipelineCache PipelineCacheCreateInfo PFN_vkCreatePipelineCache PFN_vkDestroyPipelineCache;
        PipelineLayout PipelineLayoutCreateInfo PFN_vkCreatePipelineLayout PFN_vkDestroyPipelineLayout;
        QueryPool QueryPoolCreateInfo PFN_vkCreateQueryPool PFN_vkDestroyQueryPool;
        RenderPass RenderPassCreateInfo PFN_vkCreateRenderPass PFN_vkDestroyRenderPass
            created note_render_pass destroyed forget_render_pass;
        RenderPass RenderPassCreateInfo2 PFN_vkCreateRenderPass2 PFN_vkDestroyRenderPass
            created note_render_pass2 destroyed forget_render_pass;
        Sampler SamplerCreateInfo PFN_vkCreateSampler PFN_vkDestroySampler;
        SamplerYcbcrConversion SamplerYcbcrConversionCreateInfo
            PFN_vkCreateSamplerYcbcrConversion PFN_vkDestroySamplerYcbcrConversion;
        Semaphore SemaphoreCreateInfo PFN_vkCreateSemaphore PFN_vkDestroySemaphore
            created note_semaphore destroyed forget_semaphore;
        ShaderModule ShaderModuleCreateInfo PFN_vkCreateShaderModule PFN_vkDestroyShaderModule;
    }
    pipelines {
        ComputePipelineCreateInfo PFN_vkCreateComputePipelines;
        GraphicsPipelineCreateInfo PFN_vkCreateGraphicsPipelines;
    }
    surfaces {
        HeadlessSurfaceCreateInfoEXT PFN_vkCreateHeadlessSurfaceEXT;
        MetalSurfaceCreateInfoEXT PFN_vkCreateMetalSurfaceEXT;
        WaylandSurfaceCreateInfoKHR PFN_vkCreateWaylandSurfaceKHR;
        Win32SurfaceCreateInfoKHR PFN_vkCreateWin32SurfaceKHR;
        XcbSurfaceCreateInfoKHR PFN_vkCreateXcbSurfaceKHR;
        XlibSurfaceCreateInfoKHR PFN_vkCreateXlibSurfaceKHR;
    }
}

fn buffer_request<'a>(device: &Device, info: &vk::BufferCreateInfo<'a>) -> vk::BufferCreateInfo<'a> {
    info.sharing_mode(device.real_sharing(info.sharing_mode))
}

fn image_request<'a>(device: &Device, info: &vk::ImageCreateInfo<'a>) -> vk::ImageCreateInfo<'a> {
    info.sharing_mode(device.real_sharing(info.sharing_mode))
}

fn forget_resource(books: &mut Books, resource: impl Handle) {
    books.ownership.forget(resource.as_raw());
}

fn note_image(books: &mut Books, info: &vk::ImageCreateInfo<'_>, image: vk::Image) {
    books.images.insert(image, ImageTraits::of(info));
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.images.add(image, info);
    }
}

fn forget_image(books: &mut Books, image: vk::Image) {
    forget_resource(books, image);
    books.images.remove(&image);
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.images.remove(image);
    }
}

fn note_render_pass(books: &mut Books, info: &vk::RenderPassCreateInfo<'_>, pass: vk::RenderPass) {
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.render_passes.add(pass, RenderPass::new(info));
    }
}

fn note_render_pass2(books: &mut Books, info: &vk::RenderPassCreateInfo2<'_>, pass: vk::RenderPass) {
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.render_passes.add(pass, RenderPass::new2(info));
    }
}

fn forget_render_pass(books: &mut Books, pass: vk::RenderPass) {
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.render_passes.remove(pass);
    }
}

fn forget_fence(books: &mut Books, fence: vk::Fence) {
    books.ledger.clear_fence(fence, "destroyed");
}

fn note_semaphore(books: &mut Books, info: &vk::SemaphoreCreateInfo<'_>, semaphore: vk::Semaphore) {
    let mut record = SemaphoreRecord::default();
    if let Some(kind) = chained!(info, vk::SemaphoreTypeCreateInfo)
        && kind.semaphore_type == vk::SemaphoreType::TIMELINE
    {
        record.timeline.insert(Timeline::default()).host_signal(kind.initial_value);
    }
    books.ledger.semaphores.insert(semaphore, record);
}

fn forget_semaphore(books: &mut Books, semaphore: vk::Semaphore) {
    books.ledger.clear_semaphore(semaphore, "destroyed");
}

fn note_view(books: &mut Books, info: &vk::ImageViewCreateInfo<'_>, view: vk::ImageView) {
    if books.ownership.owners.contains_key(&info.image) {
        books.ownership.views.insert(view, info.image);
    }
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.images.add_view(view, info);
    }
}

fn forget_view(books: &mut Books, view: vk::ImageView) {
    books.ownership.views.remove(&view);
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.images.remove_view(view);
    }
}

fn note_framebuffer(books: &mut Books, info: &vk::FramebufferCreateInfo<'_>, framebuffer: vk::Framebuffer) {
    if !info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
        let images = books.ownership.images_of(array!(info.p_attachments, info.attachment_count));
        books.ownership.framebuffers.insert(framebuffer, images);
    }
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.render_passes.add_framebuffer(framebuffer, info);
    }
}

fn forget_framebuffer(books: &mut Books, framebuffer: vk::Framebuffer) {
    books.ownership.framebuffers.remove(&framebuffer);
    if let Some(spoiler) = &mut books.spoiler {
        spoiler.render_passes.remove_framebuffer(framebuffer);
    }
}

fn forget_sets(books: &mut Books, pool: vk::DescriptorPool) {
    state().destroyed("DescriptorSet", books.descriptor_sets.remove(&pool).unwrap_or(0));
}

pub unsafe extern "system" fn allocate_sets(
    device: vk::Device,
    info: &vk::DescriptorSetAllocateInfo<'_>,
    out: *mut vk::DescriptorSet,
) -> vk::Result {
    code(|| {
        let sets = array_mut!(out, info.descriptor_set_count);
        create_many("DescriptorSet", sets, |out| real!(PFN_vkAllocateDescriptorSets(device, info, out)))?;
        *Device::of(device).books().descriptor_sets.entry(info.descriptor_pool).or_default() += sets.len();
        Ok(())
    })
}

pub unsafe extern "system" fn free_sets(
    device: vk::Device,
    pool: vk::DescriptorPool,
    count: u32,
    sets: *const vk::DescriptorSet,
) -> vk::Result {
    let freed = array!(sets, count).iter().filter(|set| !set.is_null()).count();
    Device::of(device).books().descriptor_sets.entry(pool).and_modify(|live| *live = live.saturating_sub(freed));
    state().destroyed("DescriptorSet", freed);
    real!(PFN_vkFreeDescriptorSets(device, pool, count, sets))
}

pub unsafe extern "system" fn reset_sets(
    device: vk::Device,
    pool: vk::DescriptorPool,
    flags: vk::DescriptorPoolResetFlags,
) -> vk::Result {
    forget_sets(&mut Device::of(device).books(), pool);
    real!(PFN_vkResetDescriptorPool(device, pool, flags))
}
