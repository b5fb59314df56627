//! Runs a program through raw `ash`, so that the layer judges the commands as they were written.
//!
//! Every call here is valid but for a mutant's order, layouts and owners. Those do no harm on a software driver, where
//! all families share one queue and layouts mean nothing.

use std::any::Any;

use vk::PipelineBindPoint;

use super::objects::{Objects, PassObjects};
use super::program::*;
use crate::support::*;

/// Calls the device.
macro_rules! call {
    ($runner:ident.$function:ident($($argument:expr),*)) => {
        // SAFETY: the handles live until the device is idle, one thread has them, and the module's header says the rest.
        unsafe { $runner.device.$function($($argument),*) }
    };
}

struct Runner<'a> {
    base: &'a GraphicsBase,
    device: ash::Device,
    objects: Objects<'a>,
    pools: Vec<vk::CommandPool>,
    kept: Vec<Box<dyn Any>>,
}

pub fn run(program: &Program, base: &GraphicsBase, shaders: &Shaders) -> Result<()> {
    let (device, objects) = (base.with_raw(|_, _, device| device.clone())?, Objects::new(program, shaders)?);
    Runner { base, device, objects, pools: Vec::new(), kept: Vec::new() }.run(program)
}

impl Runner<'_> {
    fn run(mut self, program: &Program) -> Result<()> {
        let buffers: Vec<_> =
            program.recordings.iter().map(|plan| self.record(&plan.commands, plan.queue, false)).collect();
        let fences: Vec<_> =
            program.submits.iter().map(|_| call!(self.create_fence(&Default::default(), None)).unwrap()).collect();
        let semaphores: Vec<_> = program.waits().map(|(_, wait)| self.semaphore(wait.is_timeline)).collect();
        for (index, plan) in program.submits.iter().enumerate() {
            if let Some(earlier) = plan.after_fence {
                call!(self.wait_for_fences(&[fences[earlier]], true, u64::MAX))?;
            }
            let (mut waits, mut stages, mut signals) = (Vec::new(), Vec::new(), Vec::new());
            for ((waiter, wait), &semaphore) in program.waits().zip(&semaphores) {
                if waiter == index {
                    waits.push(semaphore);
                    stages.push(wait.stages);
                } else if wait.submit == index {
                    signals.push(semaphore);
                }
            }
            let own: Vec<_> = plan.recordings.iter().map(|&each| buffers[each]).collect();
            let ones = vec![1; semaphores.len()];
            let mut values = vk::TimelineSemaphoreSubmitInfo::default()
                .wait_semaphore_values(&ones[..waits.len()])
                .signal_semaphore_values(&ones[..signals.len()]);
            let submit = vk::SubmitInfo::default()
                .command_buffers(&own)
                .wait_semaphores(&waits)
                .wait_dst_stage_mask(&stages)
                .signal_semaphores(&signals)
                .push_next(&mut values);
            let queue = call!(self.get_device_queue(plan.queue.family(self.base), 0));
            call!(self.queue_submit(queue, &[submit], fences[index]))?;
        }
        call!(self.device_wait_idle())?;
        fences.into_iter().for_each(|fence| call!(self.destroy_fence(fence, None)));
        semaphores.into_iter().for_each(|semaphore| call!(self.destroy_semaphore(semaphore, None)));
        self.pools.iter().for_each(|&pool| call!(self.destroy_command_pool(pool, None)));
        Ok(())
    }

    fn semaphore(&self, is_timeline: bool) -> vk::Semaphore {
        let kind = if is_timeline { vk::SemaphoreType::TIMELINE } else { vk::SemaphoreType::BINARY };
        let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
        call!(self.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None)).unwrap()
    }

    /// Begins a secondary if there is an inheritance.
    fn begin(
        &mut self,
        queue: Queue,
        inheritance: Option<vk::CommandBufferInheritanceInfo<'_>>,
        is_in_pass: bool,
    ) -> vk::CommandBuffer {
        use vk::{CommandBufferLevel as Level, CommandBufferUsageFlags as Usage};
        let info = vk::CommandPoolCreateInfo::default().queue_family_index(queue.family(self.base));
        let pool = call!(self.create_command_pool(&info, None)).unwrap();
        self.pools.push(pool);
        let level = if inheritance.is_some() { Level::SECONDARY } else { Level::PRIMARY };
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).level(level).command_buffer_count(1);
        let buffer = call!(self.allocate_command_buffers(&info)).unwrap()[0];
        let usage = Usage::SIMULTANEOUS_USE | if is_in_pass { Usage::RENDER_PASS_CONTINUE } else { Usage::empty() };
        let inheritance = inheritance.unwrap_or_default();
        let info = vk::CommandBufferBeginInfo::default().flags(usage).inheritance_info(&inheritance);
        call!(self.begin_command_buffer(buffer, &info)).unwrap();
        buffer
    }

    fn record(&mut self, commands: &[Command], queue: Queue, is_secondary: bool) -> vk::CommandBuffer {
        let buffer = self.begin(queue, is_secondary.then(Default::default), false);
        commands.iter().for_each(|command| self.command(buffer, command, queue));
        call!(self.end_command_buffer(buffer)).unwrap();
        buffer
    }

    /// A pipeline barrier, or the wait for an event.
    fn barriers(&self, commands: vk::CommandBuffer, plans: &[BarrierPlan], queue: Queue, event: Option<vk::Event>) {
        let (mut from, mut to) = (Stage::empty(), Stage::empty());
        let (mut memory, mut buffers, mut images) = (Vec::new(), Vec::new(), Vec::new());
        for plan in plans {
            let (source, destination) = match plan.released_by {
                Some(owner) if owner == queue => (plan.source, Access::NONE),
                Some(_) => (Access::NONE, plan.destination),
                None => (plan.source, plan.destination),
            };
            let [src_queue_family_index, dst_queue_family_index] =
                plan.released_by.map_or([vk::QUEUE_FAMILY_IGNORED; 2], |owner| {
                    [owner, owner.other()].map(|each| each.family(self.base))
                });
            // `Access::NONE` promises to follow the writes of all earlier commands.
            let follows_all = source.stages().contains(Stage::ALL_COMMANDS);
            let src_access_mask = source.flags() | if follows_all { Flags::MEMORY_WRITE } else { Flags::empty() };
            let dst_access_mask = destination.flags();
            from |= source.stages();
            to |= destination.stages();
            match &plan.span {
                None => memory.push(vk::MemoryBarrier { src_access_mask, dst_access_mask, ..Default::default() }),
                Some(span) if span.kind().is_image() => images.push(vk::ImageMemoryBarrier {
                    src_access_mask,
                    dst_access_mask,
                    old_layout: plan.source.layout(),
                    new_layout: plan.destination.layout(),
                    src_queue_family_index,
                    dst_queue_family_index,
                    image: self.objects.image(span).raw(),
                    subresource_range: span.range(span.kind().aspects()),
                    ..Default::default()
                }),
                Some(span) => buffers.push(vk::BufferMemoryBarrier {
                    src_access_mask,
                    dst_access_mask,
                    src_queue_family_index,
                    dst_queue_family_index,
                    buffer: self.objects.buffer(span).raw(),
                    offset: span.bytes().start,
                    size: span.size(),
                    ..Default::default()
                }),
            }
        }
        match event {
            Some(event) => call!(self.cmd_wait_events(commands, &[event], from, to, &memory, &buffers, &images)),
            None => {
                call!(self.cmd_pipeline_barrier(commands, from, to, Default::default(), &memory, &buffers, &images))
            }
        }
    }

    fn buffer(&self, used: &Use) -> (vk::Buffer, u64) {
        (self.objects.buffer(&used.span).raw(), used.span.bytes().start)
    }

    fn image(&self, used: &Use) -> (vk::Image, Layout) {
        (self.objects.image(&used.span).raw(), used.access.layout())
    }

    fn bind(&self, commands: vk::CommandBuffer, point: PipelineBindPoint, pipeline: &Pipeline, set: &DescriptorSet) {
        call!(self.cmd_bind_pipeline(commands, point, pipeline.raw()));
        call!(self.cmd_bind_descriptor_sets(commands, point, pipeline.layout().raw(), 0, &[set.raw()], &[]));
    }

    fn command(&mut self, commands: vk::CommandBuffer, command: &Command, queue: Queue) {
        match command {
            Command::Dispatch { shader, descriptors, indirect } => {
                let set = self.objects.set(descriptors, None);
                self.bind(commands, PipelineBindPoint::COMPUTE, self.objects.shaders.kernel(*shader), &set);
                match indirect.as_ref().map(|used| self.buffer(used)) {
                    Some((buffer, offset)) => call!(self.cmd_dispatch_indirect(commands, buffer, offset)),
                    None => call!(self.cmd_dispatch(commands, 1, 1, 1)),
                }
                self.kept.push(Box::new(set));
            }
            Command::Pass(plan) => self.pass(commands, plan),
            Command::Barriers(plans) if plans.is_empty() => {}
            Command::Barriers(plans) => self.barriers(commands, plans, queue, None),
            Command::SetEvent(event, stages) => {
                call!(self.cmd_set_event(commands, self.objects.events[*event].raw(), *stages))
            }
            Command::WaitEvent(event, plan) => {
                self.barriers(commands, std::slice::from_ref(plan), queue, Some(self.objects.events[*event].raw()));
            }
            Command::Secondary(inner) => {
                let secondary = self.record(inner, queue, true);
                call!(self.cmd_execute_commands(commands, &[secondary]));
            }
            transfer => self.transfer(commands, transfer),
        }
    }

    fn transfer(&self, commands: vk::CommandBuffer, command: &Command) {
        match command {
            Command::Fill(to) => {
                let (buffer, offset) = self.buffer(to);
                call!(self.cmd_fill_buffer(commands, buffer, offset, to.span.size(), 0));
            }
            Command::Update(to) => {
                let (buffer, offset) = self.buffer(to);
                call!(self.cmd_update_buffer(commands, buffer, offset, &[0; SLOT_SIZE as usize]));
            }
            Command::CopyBuffer(from, to) => {
                let ((from, src_offset), (to, dst_offset)) = (self.buffer(from), self.buffer(to));
                call!(self.cmd_copy_buffer(
                    commands,
                    from,
                    to,
                    &[vk::BufferCopy { src_offset, dst_offset, size: SLOT_SIZE }]
                ));
            }
            Command::BufferToImage(from, to, aspect) => {
                let ((image, layout), regions) = (self.image(to), [to.span.buffer_copy(&from.span, *aspect)]);
                call!(self.cmd_copy_buffer_to_image(commands, self.buffer(from).0, image, layout, &regions));
            }
            Command::ImageToBuffer(from, to, aspect) => {
                let ((image, layout), regions) = (self.image(from), [from.span.buffer_copy(&to.span, *aspect)]);
                call!(self.cmd_copy_image_to_buffer(commands, image, layout, self.buffer(to).0, &regions));
            }
            Command::CopyImage(from, to) => {
                let (regions, (from, from_layout), (to, to_layout)) =
                    ([from.span.copy_to(&to.span)], self.image(from), self.image(to));
                call!(self.cmd_copy_image(commands, from, from_layout, to, to_layout, &regions));
            }
            Command::Blit(from, to) => {
                let (regions, (from, from_layout), (to, to_layout)) =
                    ([from.span.blit_to(&to.span)], self.image(from), self.image(to));
                call!(self.cmd_blit_image(commands, from, from_layout, to, to_layout, &regions, vk::Filter::NEAREST));
            }
            Command::Resolve(from, to) => {
                let (regions, (from, from_layout), (to, to_layout)) =
                    ([from.span.resolve_to(&to.span)], self.image(from), self.image(to));
                call!(self.cmd_resolve_image(commands, from, from_layout, to, to_layout, &regions));
            }
            Command::Clear(to, masks) => {
                let (image, layout) = self.image(to);
                for ranges in masks.iter().map(|&aspects| [to.span.range(aspects)]) {
                    match to.span.kind() {
                        Kind::Depth => call!(self.cmd_clear_depth_stencil_image(
                            commands,
                            image,
                            layout,
                            &Default::default(),
                            &ranges
                        )),
                        _ => call!(self.cmd_clear_color_image(commands, image, layout, &Default::default(), &ranges)),
                    }
                }
            }
            other => panic!("Vulkan has no command for {other:?}"),
        }
    }

    fn pass(&mut self, commands: vk::CommandBuffer, plan: &PassPlan) {
        let objects = self.objects.pass(plan);
        let [width, height] = plan.extent();
        let area = vk::Extent2D { width, height }.into();
        for (index, subpass) in plan.subpasses.iter().enumerate() {
            let contents = match subpass.is_secondary {
                true => vk::SubpassContents::SECONDARY_COMMAND_BUFFERS,
                false => vk::SubpassContents::INLINE,
            };
            match &objects.framebuffer {
                None => self.begin_rendering(commands, plan, &objects.views, area),
                Some(_) if index > 0 => call!(self.cmd_next_subpass(commands, contents)),
                Some(framebuffer) => {
                    let clears = vec![vk::ClearValue::default(); plan.attachments.len()];
                    let begin = vk::RenderPassBeginInfo::default()
                        .render_pass(framebuffer.render_pass().raw())
                        .framebuffer(framebuffer.raw())
                        .render_area(area)
                        .clear_values(&clears);
                    call!(self.cmd_begin_render_pass(commands, &begin, contents));
                }
            }
            for (draw, bound) in subpass.draws.iter().zip(&objects.subpasses[index].draws) {
                if subpass.is_secondary {
                    let secondary = self.begin_in_pass(&objects, subpass, index as u32);
                    self.draw(secondary, draw, bound);
                    call!(self.end_command_buffer(secondary)).unwrap();
                    call!(self.cmd_execute_commands(commands, &[secondary]));
                } else {
                    self.draw(commands, draw, bound);
                }
            }
        }
        match plan.is_dynamic {
            true => call!(self.cmd_end_rendering(commands)),
            false => call!(self.cmd_end_render_pass(commands)),
        }
        self.kept.push(Box::new(objects));
    }

    fn begin_rendering(&self, commands: vk::CommandBuffer, plan: &PassPlan, views: &[ImageView], area: vk::Rect2D) {
        let attachment = |index: usize| {
            let AttachmentPlan { load, store, initial_layout, .. } = plan.attachments[index];
            let info = vk::RenderingAttachmentInfo::default().image_view(views[index].raw());
            info.image_layout(initial_layout).load_op(load).store_op(store)
        };
        let subpass = &plan.subpasses[0];
        let colors = [subpass.resolve.iter().fold(attachment(subpass.color), |color, &into| {
            color
                .resolve_mode(vk::ResolveModeFlags::AVERAGE)
                .resolve_image_view(views[into].raw())
                .resolve_image_layout(Layout::COLOR_ATTACHMENT_OPTIMAL)
        })];
        let depth = subpass.depth.map(attachment);
        let mut info = vk::RenderingInfo::default().render_area(area).layer_count(1).color_attachments(&colors);
        if let Some(depth) = &depth {
            info = info.depth_attachment(depth).stencil_attachment(depth);
        }
        if subpass.is_secondary {
            info = info.flags(vk::RenderingFlags::CONTENTS_SECONDARY_COMMAND_BUFFERS);
        }
        call!(self.cmd_begin_rendering(commands, &info));
    }

    fn begin_in_pass(&mut self, objects: &PassObjects, subpass: &SubpassPlan, index: u32) -> vk::CommandBuffer {
        let depth = subpass.depth.map_or(vk::Format::UNDEFINED, |_| DEPTH_STENCIL);
        let mut formats = vk::CommandBufferInheritanceRenderingInfo::default()
            .color_attachment_formats(&[RGBA])
            .depth_attachment_format(depth)
            .stencil_attachment_format(depth)
            .rasterization_samples(objects.views[0].image().samples());
        let inheritance = vk::CommandBufferInheritanceInfo::default();
        let inheritance = match &objects.framebuffer {
            Some(framebuffer) => inheritance.render_pass(framebuffer.render_pass().raw()).subpass(index),
            None => inheritance.push_next(&mut formats),
        };
        self.begin(Queue::Graphics, Some(inheritance), true)
    }

    fn draw(&self, commands: vk::CommandBuffer, draw: &Draw, (pipeline, set): &(Pipeline, DescriptorSet)) {
        self.bind(commands, PipelineBindPoint::GRAPHICS, pipeline, set);
        let (vertices, offset) = self.buffer(&draw.vertices);
        call!(self.cmd_bind_vertex_buffers(commands, 0, &[vertices], &[offset]));
        if let Some((indices, offset)) = draw.indices.as_ref().map(|used| self.buffer(used)) {
            call!(self.cmd_bind_index_buffer(commands, indices, offset, vk::IndexType::UINT16));
        }
        match (draw.indirect.as_ref().map(|used| self.buffer(used)), draw.indices.is_some()) {
            (None, false) => call!(self.cmd_draw(commands, VERTEX_COUNT, 1, 0, 0)),
            (None, true) => call!(self.cmd_draw_indexed(commands, INDEX_COUNT, 1, 0, 0, 0)),
            (Some((buffer, offset)), false) => call!(self.cmd_draw_indirect(commands, buffer, offset, 1, 16)),
            (Some((buffer, offset)), true) => call!(self.cmd_draw_indexed_indirect(commands, buffer, offset, 1, 20)),
        }
    }
}
