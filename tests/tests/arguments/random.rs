//! Random resources, commands and submits, many of them wrong. Nothing invalid may reach the driver.
//!
//! Barriers and layouts are the user's, so images stay in `GENERAL` and a full barrier follows each command.

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::canvas::*;
use crate::support::*;

const FORMATS: [Format; 8] = [
    RGBA,
    RGBA,
    RGBA,
    Format::R32_UINT,
    Format::R8_UNORM,
    Format::D32_SFLOAT,
    DEPTH_STENCIL,
    Format::BC1_RGB_UNORM_BLOCK,
];

struct World {
    rng: std::cell::RefCell<Rng>,
    buffers: Vec<Buffer>,
    images: Vec<Image>,
    views: Vec<ImageView>,
    pipelines: Vec<Pipeline>,
    recordings: Vec<CommandBuffer>,
    queries: [QueryPool; 2],
    event: Event,
    canvas: Canvas,
    kernel: Kernel,
    /// Indices and indirect arguments, which only the GPU reads, so they stay valid.
    zeroes: Buffer,
}

impl World {
    fn below(&self, end: u32) -> u32 {
        self.rng.borrow_mut().u32(..end)
    }

    fn any_of<T: Clone>(&self, choices: &[T]) -> T {
        choices[self.below(choices.len() as u32) as usize].clone()
    }

    /// Mostly `right`, and sometimes a number at an edge.
    fn near(&self, right: u32) -> u32 {
        if self.below(12) > 0 {
            right
        } else {
            self.any_of(&[0, 1, 2, 3, right.wrapping_sub(1), right.wrapping_add(1), 1 << 31, u32::MAX])
        }
    }

    fn slice<'a>(&self, buffer: &'a Buffer) -> BufferSlice<'a> {
        let edge = |right| match self.near(right) {
            u32::MAX => u64::MAX,
            other => other.into(),
        };
        buffer.slice(edge(self.any_of(&[0, 0, 16]))..edge(self.any_of(&[32, 96, buffer.size() as u32])))
    }

    fn rect(&self) -> vk::Rect2D {
        rect(self.near(0) as i32, self.near(0) as i32, self.near(4), self.near(4))
    }

    /// Mostly one region, and sometimes none or two.
    fn regions<T: Copy>(&self, first: T, second: T) -> Vec<T> {
        [first, second][..self.any_of(&[0, 1, 1, 1, 1, 2])].to_vec()
    }

    fn clear(&self) -> Clear {
        let value = self.any_of(&[0.0, 1.0, 1.0, -1.0, f32::NAN]);
        self.any_of(&[
            Clear::Color([value; 4]),
            Clear::BLACK,
            Clear::ColorUint([1; 4]),
            Clear::DepthStencil(value, 300),
        ])
    }

    fn part(&self, image: &Image) -> (vk::ImageSubresourceLayers, vk::Offset3D, vk::Extent3D) {
        let level = self.near(self.below(image.mip_levels()));
        let aspects = image.subresource_range().aspect_mask.as_raw() & self.any_of(&[7, 3, 5]);
        let layers = image.subresource_layers(level).aspect_mask(Aspect::from_raw(self.near(aspects)));
        let [width, height, depth] = image.mip_extent(level).map(|length| self.near(length.min(4)));
        let offset = vk::Offset3D { x: self.near(0) as i32, y: self.near(0) as i32, z: 0 };
        (
            layers.base_array_layer(self.near(0)).layer_count(self.near(self.below(image.layers().min(2)) + 1)),
            offset,
            vk::Extent3D { width, height, depth },
        )
    }

    fn new_image(&self) -> Result<Image> {
        let usage = self.any_of(&[0x07, 0x07, 0x17, 0x23, 0x0F, 0x83, self.below(256)]);
        let format = Format::from_raw(self.near(self.any_of(&FORMATS).as_raw() as u32) as i32);
        let mut image = Image::builder(format, [self.near(4), self.near(4)], ImageUsage::from_raw(self.near(usage)));
        for _ in 0..self.below(3) {
            image = match self.below(7) {
                0 => image.full_mip_chain(),
                1 => image.layers(self.near(2)),
                2 => image.depth(self.near(2)),
                3 => image.samples(Samples::from_raw(self.near(4))),
                4 => image.cube(),
                5 => image.one_dimensional(),
                _ => image.mutable_format(),
            };
        }
        general(image)
    }

    fn new_view(&self) -> Result<ImageView> {
        let image = self.any_of(&self.images);
        let view = ImageView::builder(&image).layers(self.near(0)..self.near(1)).mip_levels(0..self.near(1));
        match self.below(6) {
            0 => view.format(self.any_of(&FORMATS)),
            1 => view.view_type(vk::ImageViewType::from_raw(self.below(8) as i32)),
            2 => view.aspects(Aspect::from_raw(self.below(8))),
            _ => view,
        }
        .build()
    }

    fn new_pipeline(&self) -> Result<Pipeline> {
        let (raw, mut pipeline) = (|end| self.near(self.below(end)) as i32, self.canvas.plain());
        for _ in 0..self.below(3) {
            pipeline = match self.below(6) {
                0 => pipeline.topology(vk::PrimitiveTopology::from_raw(raw(11))),
                1 => pipeline.depth_test(vk::CompareOp::from_raw(raw(8))),
                2 => pipeline.blend(Blend::new(vk::BlendFactor::from_raw(raw(15)), vk::BlendFactor::ONE)),
                3 => pipeline.dynamic(vk::DynamicState::from_raw(raw(3))),
                4 => pipeline.viewport(viewport(0.0, 0.0, self.near(4) as f32, 4.0), self.rect()),
                _ => pipeline.primitive_restart(),
            };
        }
        pipeline.build()
    }

    /// Clears random views in a render pass of their own.
    fn attach(&self) -> Result<CommandBuffer> {
        let views: Vec<_> = (0..=self.below(2)).map(|_| self.any_of(&self.views)).collect();
        let drawn = Access::COLOR_ATTACHMENT.and(Access::DEPTH_STENCIL_ATTACHMENT).and(Access::INPUT_ATTACHMENT);
        let mut pass = RenderPass::builder()
            .dependency(Dependency::new(vk::SUBPASS_EXTERNAL, 0, Access::ANY, drawn))
            .dependency(Dependency::new(0, vk::SUBPASS_EXTERNAL, drawn, Access::ANY));
        let mut subpass = Subpass::new();
        for (index, view) in (0..).zip(&views) {
            pass = pass.attachment(Attachment::new(view.format(), Layout::GENERAL).samples(view.image().samples()));
            subpass = match self.below(6) {
                0 => subpass.depth_stencil(index),
                1 => subpass.resolved_color(index, self.near(1)),
                _ => subpass.color(self.near(index)),
            };
        }
        let framebuffer = Framebuffer::new(&pass.subpass(subpass).build()?, &views.iter().collect::<Vec<_>>())?;
        let clears: Vec<_> = views.iter().map(|_| self.clear()).collect();
        recorded(|it| {
            settle(it);
            it.begin_render_pass(&framebuffer, &clears).end();
            settle(it);
        })
    }

    fn draw(&self, it: &mut Pass<'_>) {
        self.canvas.prepare(it, &self.any_of(&self.pipelines));
        for _ in 0..self.below(5) {
            match self.below(11) {
                0 => it.bind_pipeline(&self.any_of(&self.pipelines)),
                1 => it.bind_vertex_buffer(self.near(0), self.slice(&self.canvas.halves)),
                2 => it.set_scissor(self.rect()),
                3 => it.set_viewport(viewport(self.near(0) as f32, 0.0, self.near(4) as f32, -4.0)),
                4 => it.set_line_width(self.near(1).min(2) as f32),
                5 => it.push_constants(&self.canvas.layout, Shaders::from_raw(self.near(16)), self.near(4), &1.0_f32),
                6 => it.clear_color_attachment(self.near(0), self.clear(), self.rect()),
                7 => it.draw_indirect(self.slice(&self.zeroes)),
                8 => {
                    it.bind_index_buffer(self.slice(&self.zeroes), vk::IndexType::from_raw(self.near(1) as i32));
                    it.draw_indexed(self.near(3), self.below(3), self.near(0), 0, self.below(2));
                }
                _ => it.draw(self.near(6), self.below(3), self.near(0), self.below(2)),
            }
        }
    }

    fn command(&self, kind: u32, it: &mut Recording<'_>) {
        let (buffer, other) = (self.any_of(&self.buffers), self.any_of(&self.buffers));
        let (from, to) = (self.any_of(&self.images), self.any_of(&self.images));
        let ((src_subresource, src_offset, extent), (dst_subresource, dst_offset, far)) =
            (self.part(&from), self.part(&to));
        let corner =
            |vk::Extent3D { width, height, depth }| vk::Offset3D { x: width as i32, y: height as i32, z: depth as i32 };
        let texels = vk::BufferImageCopy::default()
            .image_subresource(src_subresource)
            .image_offset(src_offset)
            .image_extent(extent)
            .buffer_offset(self.near(16).into())
            .buffer_row_length(self.near(0))
            .buffer_image_height(self.near(0));
        let shifted = texels.buffer_offset(self.near(80).into()).image_offset(dst_offset);
        let (pool, query, stage) =
            (self.any_of(&self.queries), self.near(self.below(2)), Stage::from_raw(self.near(0x2000)));
        match kind {
            0 => it.copy_buffer(self.slice(&buffer), self.slice(&other)),
            1 => it.fill_buffer(self.slice(&buffer), 0),
            2 => it.update_buffer(&buffer, self.near(4).into(), &[0_u8; 8][..self.near(8).min(8) as usize]),
            3 => it.copy_buffer_to_image(&buffer, any(&from), &self.regions(texels, shifted)),
            4 => it.copy_image_to_buffer(any(&from), &buffer, &self.regions(texels, shifted)),
            5 => it.copy_image(
                any(&from),
                any(&to),
                &[vk::ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent }],
            ),
            6 => it.resolve_image(
                any(&from),
                any(&to),
                &[vk::ImageResolve { src_subresource, src_offset, dst_subresource, dst_offset, extent }],
            ),
            7 => {
                let (src_offsets, dst_offsets) = ([src_offset, corner(extent)], [dst_offset, corner(far)]);
                let region = vk::ImageBlit { src_subresource, src_offsets, dst_subresource, dst_offsets };
                it.blit_image(any(&from), any(&to), &[region], vk::Filter::from_raw(self.near(self.below(2)) as i32));
            }
            8 => it.clear_image_range(
                any(&to),
                self.clear(),
                to.subresource_range().base_mip_level(self.near(0)).layer_count(self.near(1)),
            ),
            9 => self.draw(
                &mut it.begin_render_pass_with(PassBegin::new(&self.canvas.framebuffer, &CLEARS).area(self.rect())),
            ),
            10 => {
                self.kernel.bind(it, &[0.5_f32; 3]);
                it.dispatch(self.near(1), 1, 1);
            }
            11 => {
                it.reset_query_pool(&pool, self.near(0)..self.near(2));
                if pool.kind() == QueryKind::Timestamp {
                    it.write_timestamp(stage, &pool, query);
                } else {
                    it.begin_query(&pool, query);
                    it.end_query(&pool, self.near(query));
                }
            }
            12 => it.copy_query_pool_results(&pool, query..=query, self.slice(&buffer)),
            _ => match self.below(3) {
                0 => it.set_event(&self.event, stage),
                1 => it.reset_event(&self.event, stage),
                _ => {
                    it.wait_event(&self.event, &[Barrier::memory(Access::new(stage, Default::default()), Access::ANY)])
                }
            },
        }
    }

    fn step(&mut self, kind: u32) -> Result<()> {
        let (buffer, slot) = (self.any_of(&self.buffers), self.below(12) as usize);
        let commands = match kind {
            0..14 => recorded(|it| {
                settle(it);
                self.command(kind, it);
                settle(it);
            })?,
            14 => self.attach()?,
            15 => return start(&self.recordings[slot % self.recordings.len()]).map(drop),
            16 => {
                let location = self.any_of(&[MemoryLocation::Device, MemoryLocation::Upload, MemoryLocation::Readback]);
                let usage = BufferUsage::from_raw(self.near(0x1FF));
                return Buffer::new(self.near(256).min(999).into(), usage, location)
                    .map(|new| keep(&mut self.buffers, slot, new));
            }
            17 => return self.new_image().map(|new| keep(&mut self.images, slot, new)),
            18 => return self.new_view().map(|new| keep(&mut self.views, slot, new)),
            19 => return self.new_pipeline().map(|new| keep(&mut self.pipelines, slot, new)),
            20 => return self.kernel.set.write(self.near(0), Descriptor::buffer(self.slice(&buffer))),
            21 => {
                let sampler =
                    Sampler::builder().mipmap_mode(vk::SamplerMipmapMode::from_raw(self.near(0) as i32)).build()?;
                return self
                    .kernel
                    .set
                    .write(1, Descriptor::combined(&self.any_of(&self.views), &sampler).layout(Layout::GENERAL));
            }
            22 => return buffer.write(self.near(8).into(), &[0_u32; 4]),
            23 => return buffer.read::<u32>(self.slice(&buffer).range()).map(drop),
            24 => return self.any_of(&self.queries).wait_results(..self.near(1)).map(drop),
            _ => return GraphicsBase::base()?.wait_idle(),
        };
        let outcome = start(&commands).map(drop);
        keep(&mut self.recordings, slot, commands);
        outcome
    }
}

/// Adds an object, or drops another for it, perhaps while the GPU uses that.
fn keep<T>(all: &mut Vec<T>, slot: usize, new: T) {
    match all.get_mut(slot) {
        Some(old) => *old = new,
        None => all.push(new),
    }
}

#[test]
fn nothing_invalid_reaches_the_driver() {
    const STEPS: usize = 4000;
    let labs = [Lab::all_drivers(), Lab::all_drivers().chaos("late=1,non-coherent-memory")];
    for (seed, lab) in lab::random_runs(&labs, STEPS) {
        on(lab, |_| {
            let canvas = Canvas::new()?;
            let mut world = World {
                rng: Rng::with_seed(seed).into(),
                buffers: vec![buffer_of(&[0_u8; 256])],
                images: vec![general(Image::builder(RGBA, [4, 4], COPIED | ImageUsage::SAMPLED))?],
                views: vec![attachment(RGBA, Samples::TYPE_1)?],
                pipelines: vec![canvas.plain().build()?],
                recordings: vec![recorded(settle)?],
                queries: [QueryPool::new(QueryKind::Occlusion, 2)?, QueryPool::new(QueryKind::Timestamp, 2)?],
                event: Event::new()?,
                kernel: Kernel::new(shader!("sample.comp"), &[Kind::STORAGE_BUFFER, Kind::COMBINED_IMAGE_SAMPLER])?,
                zeroes: buffer_of(&[0_u8; 96]),
                canvas,
            };
            let mut outcomes = BTreeMap::<_, [u32; 2]>::new();
            for _ in 0..STEPS {
                let kind = world.below(26);
                let outcome = world.step(kind);
                if let Err(error) = &outcome {
                    let is_the_callers =
                        !matches!(error.kind(), ErrorKind::Driver | ErrorKind::DeviceLost | ErrorKind::OutOfMemory);
                    assert!(is_the_callers && error.location().file().starts_with("tests/"), "seed {seed}: {error}");
                }
                outcomes.entry(kind).or_default()[usize::from(outcome.is_err())] += 1;
            }
            let mixed = outcomes.values().filter(|counts| !counts.contains(&0)).count();
            assert!(mixed >= 22, "too few kinds of step were both accepted and refused: {outcomes:?}");
            assert_eq!(world.canvas.shape(world.canvas.plain(), &columns(1.0, 3.0, 0.0))?, ".rr.");
            Ok(())
        });
    }
}
