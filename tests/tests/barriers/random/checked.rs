//! Runs a program through the library.

use vk_chaos::Control;

use super::objects::{Objects, Signal, SubpassObjects};
use super::program::*;
use crate::support::*;

/// What the layer said while passes were recorded. It speaks then only of a race within one recording.
#[derive(Clone, Copy, Default)]
pub struct PassMessages {
    pub in_all: u64,
    pub after_first_draw: u64,
}

struct Runner<'a> {
    base: &'a GraphicsBase,
    objects: Objects<'a>,
    messages: PassMessages,
    secondaries: Vec<CommandBuffer>,
}

pub fn run(program: &Program, base: &GraphicsBase, shaders: &Shaders) -> (Result<()>, PassMessages) {
    let objects = Objects::new(program, shaders).unwrap();
    let mut runner = Runner { base, objects, messages: PassMessages::default(), secondaries: Vec::new() };
    // The layer forgets a submit that the library has seen finish, and would then miss its races.
    let control = Control::attach().unwrap();
    control.hold();
    let outcome = runner.run(program, &control);
    control.release();
    base.wait_idle().unwrap();
    (outcome, runner.messages)
}

impl Runner<'_> {
    fn run(&mut self, program: &Program, control: &Control) -> Result<()> {
        // Recording last to first shows that only the order of the submits counts.
        let mut buffers = program.recordings.iter().rev().map(|plan| self.record(plan)).collect::<Result<Vec<_>>>()?;
        buffers.reverse();
        let fences = program.submits.iter().map(|_| Fence::new()).collect::<Result<Vec<_>>>()?;
        let signal = |(_, wait): (usize, &Wait)| match wait.is_timeline {
            true => TimelineSemaphore::new(0).map(Signal::Timeline),
            false => Semaphore::new().map(Signal::Binary),
        };
        let signals = program.waits().map(signal).collect::<Result<Vec<_>>>()?;
        for (index, plan) in program.submits.iter().enumerate() {
            if let Some(earlier) = plan.after_fence {
                control.release();
                fences[earlier].wait()?;
                control.hold();
            }
            let mut submit =
                plan.recordings.iter().fold(Submit::new(), |submit, &each| submit.commands(&buffers[each]));
            for ((waiter, wait), signal) in program.waits().zip(&signals) {
                submit = match signal {
                    Signal::Binary(semaphore) if waiter == index => submit.wait(semaphore, wait.stages),
                    Signal::Timeline(semaphore) if waiter == index => submit.wait_timeline(semaphore, 1, wait.stages),
                    Signal::Binary(semaphore) if wait.submit == index => submit.signal(semaphore),
                    Signal::Timeline(semaphore) if wait.submit == index => submit.signal_timeline(semaphore, 1),
                    _ => submit,
                };
            }
            match plan.queue {
                Queue::Graphics => self.base.submit_graphics(&submit.fence(&fences[index]))?,
                Queue::Compute => self.base.submit_compute(&submit.fence(&fences[index]))?,
            }
        }
        Ok(())
    }

    fn record(&mut self, plan: &RecordingPlan) -> Result<CommandBuffer> {
        let mut buffer = CommandPool::new(plan.queue.family(self.base))?.allocate()?;
        self.fill(&mut buffer, &plan.commands, plan.queue)?;
        Ok(buffer)
    }

    fn fill(&mut self, buffer: &mut CommandBuffer, commands: &[Command], queue: Queue) -> Result<()> {
        let mut recording = buffer.begin_with(CommandUsage::Simultaneous)?;
        commands.iter().try_for_each(|command| self.command(&mut recording, command, queue))?;
        recording.end()
    }

    fn barrier(&self, plan: &BarrierPlan, queue: Queue) -> Barrier<'_> {
        let barrier = match &plan.span {
            None => Barrier::memory(plan.source, plan.destination),
            Some(span) if span.kind().is_image() => {
                Barrier::image(self.objects.image(span), plan.source, plan.destination)
                    .mip_levels(span.levels.clone())
                    .layers(span.layers.clone())
            }
            Some(span) => Barrier::buffer(self.objects.slice(span), plan.source, plan.destination),
        };
        match plan.released_by {
            Some(from) if from == queue => barrier.release(from.family(self.base), from.other().family(self.base)),
            Some(from) => barrier.acquire(from.family(self.base), queue.family(self.base)),
            None => barrier,
        }
    }

    fn resource_use(&self, Use { span, access, .. }: &Use) -> ResourceUse<'_> {
        match span.kind().is_image() {
            true => ResourceUse::image(self.objects.image(span), *access)
                .mip_levels(span.levels.clone())
                .layers(span.layers.clone()),
            false => ResourceUse::buffer(self.objects.slice(span), *access),
        }
    }

    fn command(&mut self, recording: &mut Recording<'_>, command: &Command, queue: Queue) -> Result<()> {
        let objects = &self.objects;
        let image = |used: &Use| match used.access.layout() {
            Layout::GENERAL => TransferImage::general(objects.image(&used.span)),
            _ => objects.image(&used.span).into(),
        };
        match command {
            Command::Fill(to) => recording.fill_buffer(objects.slice(&to.span), 0),
            Command::Update(to) => {
                recording.update_buffer(objects.buffer(&to.span), to.span.bytes().start, &[0_u8; SLOT_SIZE as usize]);
            }
            Command::CopyBuffer(from, to) => recording.copy_buffer(objects.slice(&from.span), objects.slice(&to.span)),
            Command::BufferToImage(from, to, aspect) => {
                let regions = [to.span.buffer_copy(&from.span, *aspect)];
                recording.copy_buffer_to_image(objects.buffer(&from.span), image(to), &regions);
            }
            Command::ImageToBuffer(from, to, aspect) => {
                let regions = [from.span.buffer_copy(&to.span, *aspect)];
                recording.copy_image_to_buffer(image(from), objects.buffer(&to.span), &regions);
            }
            Command::CopyImage(from, to) => {
                recording.copy_image(image(from), image(to), &[from.span.copy_to(&to.span)])
            }
            Command::Blit(from, to) => {
                recording.blit_image(image(from), image(to), &[from.span.blit_to(&to.span)], vk::Filter::NEAREST);
            }
            Command::Resolve(from, to) => {
                recording.resolve_image(image(from), image(to), &[from.span.resolve_to(&to.span)])
            }
            Command::Clear(to, masks) => {
                for &aspects in masks {
                    recording.clear_image_range(image(to), to.span.kind().clear_value(), to.span.range(aspects));
                }
            }
            Command::Dispatch { shader, descriptors, indirect } => {
                let kernel = objects.shaders.kernel(*shader);
                recording.bind_pipeline(kernel);
                recording.bind_descriptor_set(kernel, 0, &objects.set(descriptors, None));
                match indirect {
                    Some(arguments) => recording.dispatch_indirect(leading(objects, arguments, 12)),
                    None => recording.dispatch(1, 1, 1),
                }
            }
            Command::Pass(plan) => self.pass(recording, plan)?,
            Command::Barriers(plans) if plans.is_empty() => {}
            Command::Barriers(plans) => {
                recording.pipeline_barrier(&plans.iter().map(|plan| self.barrier(plan, queue)).collect::<Vec<_>>());
            }
            Command::SetEvent(event, stages) => recording.set_event(&objects.events[*event], *stages),
            Command::WaitEvent(event, plan) => {
                recording.wait_event(&objects.events[*event], &[self.barrier(plan, queue)])
            }
            Command::Transitions(uses) => {
                recording.transition_for(&uses.iter().map(|used| self.resource_use(used)).collect::<Vec<_>>());
            }
            Command::Secondary(commands) => {
                let mut secondary = CommandPool::new(queue.family(self.base))?.allocate_secondary()?;
                self.fill(&mut secondary, commands, queue)?;
                recording.execute_commands(&[&secondary]);
                self.secondaries.push(secondary);
            }
        }
        Ok(())
    }

    fn pass(&mut self, recording: &mut Recording<'_>, plan: &PassPlan) -> Result<()> {
        let (objects, at_start) = (self.objects.pass(plan), Validation::message_count());
        let mut pass = match &objects.framebuffer {
            Some(framebuffer) => {
                let cleared = plan.attachments.iter().filter(|each| each.load == vk::AttachmentLoadOp::CLEAR);
                let clears: Vec<_> = cleared.map(|each| each.span.kind().clear_value()).collect();
                let begin = PassBegin::new(framebuffer, &clears);
                recording.begin_render_pass_with(if plan.subpasses[0].is_secondary { begin.secondary() } else { begin })
            }
            None => begin_rendering(recording, plan, &objects.views),
        };
        let mut at_first_draw = None;
        for (index, (subpass, SubpassObjects { target, draws })) in
            plan.subpasses.iter().zip(&objects.subpasses).enumerate()
        {
            match index {
                0 => {}
                _ if subpass.is_secondary => pass.next_subpass_secondary(),
                _ => pass.next_subpass(),
            }
            if index > 0 {
                at_first_draw.get_or_insert_with(Validation::message_count);
            }
            for (draw, bound) in subpass.draws.iter().zip(draws) {
                if subpass.is_secondary {
                    let mut secondary = CommandPool::new(self.base.queue_family_graphics())?.allocate_secondary()?;
                    let mut inner =
                        secondary.begin_in_pass(CommandUsage::Simultaneous, target.clone(), plan.extent())?;
                    self.draw(&mut inner, draw, bound);
                    inner.end()?;
                    pass.execute_commands(&[&secondary]);
                    self.secondaries.push(secondary);
                } else {
                    self.draw(&mut pass, draw, bound);
                }
                at_first_draw.get_or_insert_with(Validation::message_count);
            }
        }
        pass.end();
        let at_end = Validation::message_count();
        self.messages.in_all += at_end - at_start;
        self.messages.after_first_draw += at_end - at_first_draw.unwrap_or(at_end);
        Ok(())
    }

    fn draw<S: scope::Drawing>(
        &self,
        pass: &mut Recording<'_, S>,
        draw: &Draw,
        (pipeline, set): &(Pipeline, DescriptorSet),
    ) {
        pass.bind_pipeline(pipeline);
        pass.bind_descriptor_set(pipeline, 0, set);
        pass.bind_vertex_buffer(0, self.objects.slice(&draw.vertices.span));
        if let Some(indices) = &draw.indices {
            pass.bind_index_buffer(self.objects.slice(&indices.span), vk::IndexType::UINT16);
        }
        match (&draw.indirect, draw.indices.is_some()) {
            (None, false) => pass.draw(VERTEX_COUNT, 1, 0, 0),
            (None, true) => pass.draw_indexed(INDEX_COUNT, 1, 0, 0, 0),
            (Some(arguments), false) => pass.draw_indirect(leading(&self.objects, arguments, 16)),
            (Some(arguments), true) => pass.draw_indexed_indirect(leading(&self.objects, arguments, 20)),
        }
    }
}

fn leading<'a>(objects: &'a Objects<'_>, used: &Use, size: u64) -> BufferSlice<'a> {
    let start = used.span.bytes().start;
    objects.buffer(&used.span).slice(start..start + size)
}

fn begin_rendering<'a>(recording: &'a mut Recording<'_>, plan: &PassPlan, views: &[ImageView]) -> Pass<'a> {
    let attachment = |index: usize| {
        let (own, view) = (&plan.attachments[index], &views[index]);
        let attachment = match own.load {
            vk::AttachmentLoadOp::LOAD => RenderingAttachment::load(view),
            vk::AttachmentLoadOp::CLEAR => RenderingAttachment::clear(view, own.span.kind().clear_value()),
            _ => RenderingAttachment::overwrite(view),
        };
        if own.store == vk::AttachmentStoreOp::STORE { attachment } else { attachment.discard() }
    };
    let subpass = &plan.subpasses[0];
    let colors = [subpass.resolve.iter().fold(attachment(subpass.color), |color, &into| color.resolve(&views[into]))];
    let rendering =
        subpass.depth.iter().fold(Rendering::new(&colors), |all, &depth| all.depth_stencil(attachment(depth)));
    recording.begin_rendering(if subpass.is_secondary { rendering.secondary() } else { rendering })
}
