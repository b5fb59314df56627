//! A running device, with shorthand for the small programs that are written by hand.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::support::*;

pub const RED: u32 = 0xFF00_00FF;
pub const GREEN: u32 = 0xFF00_FF00;
pub const WHITE: u32 = u32::MAX;
pub const CLEAR_RED: Clear = Clear::Color([1.0, 0.0, 0.0, 1.0]);
pub const CLEAR_GREEN: Clear = Clear::Color([0.0, 1.0, 0.0, 1.0]);

/// Both drivers with a compute family of their own, where discarded contents are really lost.
pub fn spoiling() -> Lab {
    Lab::new().chaos("spoil,split-families")
}

/// Runs `body` by default and then in strict mode. A warning that it does not expect fails it.
#[track_caller]
pub fn in_each_mode(lab: Lab, body: impl Fn(&Rig) -> Result<()>) {
    lab.run(|| [Mode::Mending, Mode::Strict].into_iter().try_for_each(|mode| Rig::headless(mode, &body)));
}

/// The lines that the library logged about barriers.
pub fn warnings_in(output: &str) -> Vec<&str> {
    output.lines().filter(|line| line.contains("WARN") && line.contains("vk_base::barriers")).collect()
}

pub struct Rig {
    pub base: GraphicsBase,
    pub mode: Mode,
    pub shaders: Shaders,
    white_vertices: Buffer,
    expected_warnings: AtomicU64,
}

impl Rig {
    pub fn headless(mode: Mode, body: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        Self::on(options(mode).start_headless([4, 4])?.base(), mode, body)
    }

    pub fn on(base: &GraphicsBase, mode: Mode, body: impl FnOnce(&Self) -> Result<()>) -> Result<()> {
        println!("in mode {mode:?}");
        let rig = Self {
            base: base.clone(),
            mode,
            shaders: Shaders::new()?,
            white_vertices: Buffer::from_data(BufferUsage::VERTEX_BUFFER, &[WHITE; 3])?,
            expected_warnings: Barrier::warning_count().into(),
        };
        body(&rig)?;
        assert_eq!(Barrier::warning_count(), rig.expected_warnings.into_inner(), "there was a false alarm");
        Ok(())
    }

    /// Runs `act`, and returns how many warnings it gave.
    pub fn count_warnings(&self, act: impl FnOnce() -> Result<()>) -> Result<u64> {
        let before = Barrier::warning_count();
        let outcome = act();
        let count = Barrier::warning_count() - before;
        self.expected_warnings.fetch_add(count, Ordering::Relaxed);
        outcome.map(|()| count)
    }

    /// Expects one warning by default, and an error with `words` in strict mode. True if the program ran.
    #[track_caller]
    pub fn catches(&self, words: &str, slip: impl FnOnce() -> Result<()>) -> bool {
        let outcome = self.count_warnings(slip);
        match self.mode {
            Mode::Mending => assert_eq!(outcome.unwrap(), 1),
            Mode::Strict => lab::refused(outcome, ErrorKind::Synchronization, words),
        }
        self.mode == Mode::Mending
    }

    pub fn record_for(&self, family: u32, record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
        let mut commands = CommandPool::new(family)?.allocate()?;
        let mut recording = commands.begin_with(CommandUsage::Simultaneous)?;
        record(&mut recording);
        recording.end()?;
        Ok(commands)
    }

    pub fn record(&self, record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
        self.record_for(self.base.queue_family_graphics(), record)
    }

    pub fn record_compute(&self, record: impl FnOnce(&mut Recording<'_>)) -> Result<CommandBuffer> {
        self.record_for(self.base.queue_family_compute(), record)
    }

    pub fn send(&self, commands: &CommandBuffer) -> Result<()> {
        self.base.submit_graphics(&Submit::new().commands(commands))
    }

    /// Records and submits to the graphics queue, with no wait.
    pub fn submit(&self, record: impl FnOnce(&mut Recording<'_>)) -> Result<()> {
        self.send(&self.record(record)?)
    }

    pub fn submit_compute(&self, record: impl FnOnce(&mut Recording<'_>)) -> Result<()> {
        self.base.submit_compute(&Submit::new().commands(&self.record_compute(record)?))
    }

    #[track_caller]
    pub fn dispatch<const N: usize>(
        &self,
        recording: &mut Recording<'_>,
        shader: Shader,
        descriptors: [(u32, Descriptor); N],
    ) {
        self.bind_kernel(recording, shader, &self.shaders.set(descriptors));
        recording.dispatch(1, 1, 1);
    }

    pub fn bind_kernel(&self, recording: &mut Recording<'_>, shader: Shader, set: &DescriptorSet) {
        recording.bind_pipeline(self.shaders.kernel(shader));
        recording.bind_descriptor_set(self.shaders.kernel(shader), 0, set);
    }

    /// Binds all that a draw of white vertices needs.
    pub fn bind_painter(&self, pass: &mut Pass<'_>, painter: GraphicsPipelineBuilder, set: &DescriptorSet) {
        let pipeline = painter.build().unwrap();
        pass.bind_pipeline(&pipeline);
        pass.bind_descriptor_set(&pipeline, 0, set);
        pass.bind_vertex_buffer(0, &self.white_vertices);
    }

    /// [`bind_painter`](Self::bind_painter), in a pass from [`begin_drawing`].
    pub fn bind_shaders<const N: usize>(
        &self,
        pass: &mut Pass<'_>,
        shaders: [Shader; 2],
        descriptors: [(u32, Descriptor); N],
    ) {
        let target = PassTarget::dynamic(&[RGBA], None, vk::SampleCountFlags::TYPE_1);
        self.bind_painter(pass, self.shaders.painter(target, shaders), &self.shaders.set(descriptors));
    }

    /// Fills the pass with a texture's first texel.
    #[track_caller]
    pub fn draw_texture(&self, pass: &mut Pass<'_>, image: &Image) {
        self.bind_shaders(pass, [Shader::Cover, Shader::TintSampled], [self.texture(image)]);
        pass.draw(3, 1, 0, 0);
    }

    pub fn texture(&self, image: &Image) -> (u32, Descriptor) {
        let aspects = image.subresource_range().aspect_mask & !Aspect::STENCIL;
        (binding::TEXTURE, self.shaders.texture(&ImageView::builder(image).aspects(aspects).build().unwrap()))
    }

    /// The first word of a buffer or slice, after all that was submitted.
    pub fn word<'a>(&self, buffer: impl Into<BufferSlice<'a>>) -> Result<u32> {
        let slice = buffer.into();
        let first = slice.buffer().slice(slice.range().start..slice.range().start + 4);
        let words = self.download(|recording, readback| {
            recording.transition_buffer(first, Access::TRANSFER_READ);
            recording.copy_buffer(first, readback.slice(..4));
        })?;
        Ok(words[0])
    }

    /// The pixels of a 4×4 image, after all that was submitted.
    pub fn pixels(&self, image: &Image) -> Result<Vec<u32>> {
        self.download(|recording, readback| {
            recording.transition(image, Access::TRANSFER_READ);
            recording.copy_image_to_buffer(image, readback, &[image.buffer_copy(0)]);
        })
    }

    fn download(&self, copy: impl FnOnce(&mut Recording<'_>, &Buffer)) -> Result<Vec<u32>> {
        let (readback, fence) = (Buffer::new(64, BufferUsage::TRANSFER_DST, MemoryLocation::Readback)?, Fence::new()?);
        let commands = self.record(|recording| copy(recording, &readback))?;
        self.base.submit_graphics(&Submit::new().commands(&commands).fence(&fence))?;
        fence.wait()?;
        readback.read(..)
    }
}

pub fn new_buffer(name: &str) -> Buffer {
    Buffer::new(512, EVERY_BUFFER_USAGE, MemoryLocation::Device).unwrap().named(name)
}

pub fn image_builder(format: vk::Format) -> ImageBuilder {
    Image::builder(format, [4, 4], every_usage(format, vk::SampleCountFlags::TYPE_1))
}

pub fn new_image(name: &str) -> Image {
    image_builder(RGBA).build().unwrap().named(name)
}

/// A buffer that the CPU has filled with the 4×4 pixels of one colour.
pub fn staged(color: u32) -> Buffer {
    Buffer::from_data(EVERY_BUFFER_USAGE, &[color; 16]).unwrap()
}

pub fn source<'a>(buffer: impl Into<BufferSlice<'a>>) -> (u32, Descriptor) {
    (binding::SOURCE, Descriptor::buffer(buffer))
}

pub fn result<'a>(buffer: impl Into<BufferSlice<'a>>) -> (u32, Descriptor) {
    (binding::RESULT, Descriptor::buffer(buffer))
}

/// Clears an image, and leaves it as [`Access::TRANSFER_WRITE`].
#[track_caller]
pub fn clear(recording: &mut Recording<'_>, image: &Image, value: Clear) {
    recording.pipeline_barrier(&[Barrier::image(image, Access::NONE, Access::TRANSFER_WRITE)]);
    recording.clear_image(image, value);
}

/// Begins dynamic rendering that clears an image to green, with the barrier that it needs.
#[track_caller]
pub fn begin_drawing<'a>(recording: &'a mut Recording<'_>, image: &Image) -> Pass<'a> {
    recording.pipeline_barrier(&[Barrier::image(image, Access::NONE, Access::COLOR_ATTACHMENT)]);
    recording
        .begin_rendering(Rendering::new(&[RenderingAttachment::clear(&ImageView::new(image).unwrap(), CLEAR_GREEN)]))
}
