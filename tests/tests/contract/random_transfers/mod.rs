//! Random regions, empty ranges and uploads that cross segments, on two queues, against a model.
//!
//! Barriers are missing or wrong, and not strict. The library must refuse exactly the recordings that the model calls
//! invalid, and mend the rest so that the layer is silent and each word is right.

mod commands;
mod model;

use fastrand::Rng;
use lab::{Lab, builder, random_runs};
use vk_base::bytemuck::cast_slice;
use vk_base::vk::ImageUsageFlags as Usage;
use vk_base::*;
use vk_plus::{Uploader, read_buffer, read_image};

use self::commands::Commands;
use self::model::{Area, BUFFERS, Model, WORDS, length};

struct Resources {
    buffers: Vec<Buffer>,
    images: Vec<Image>,
}

struct World {
    random: Rng,
    base: GraphicsBase,
    resources: Resources,
    model: Model,
    /// For graphics and for compute.
    pools: [CommandPool; 2],
    uploaders: [Uploader; 2],
    calls: usize,
    /// The recordings that were refused, and those that ran.
    outcomes: [usize; 2],
}

impl World {
    fn new(seed: u64) -> Result<Self> {
        let (base, usage) =
            (GraphicsBase::base()?, vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST);
        let buffer = || Buffer::builder(4 * WORDS as u64, usage);
        let buffers = [buffer(), buffer().concurrent(), buffer().location(MemoryLocation::Readback)];
        let image = |extent| {
            Image::builder(vk::Format::R32_UINT, extent, Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::SAMPLED)
        };
        let images = [image([9, 8]).layers(3).mip_levels(2), image([6, 6]).depth(4).mip_levels(2), image([12, 7])];
        let resources = Resources {
            buffers: buffers.into_iter().map(BufferBuilder::build).collect::<Result<_>>()?,
            images: images.into_iter().map(ImageBuilder::build).collect::<Result<_>>()?,
        };
        let levels = |image: &Image| {
            let count = |level| image.mip_extent(level).iter().product::<u32>() * image.layers();
            Vec::from_iter((0..image.mip_levels()).map(|level| vec![0; count(level) as usize]))
        };
        let model =
            Model(vec![vec![vec![0; WORDS]]; BUFFERS].into_iter().chain(resources.images.iter().map(levels)).collect());
        let mut world = Self {
            random: Rng::with_seed(seed),
            pools: [CommandPool::new(base.queue_family_graphics())?, CommandPool::new(base.queue_family_compute())?],
            // Segments of 128 words.
            uploaders: [Uploader::with_capacity(2048)?, Uploader::for_compute(2048)?],
            base,
            resources,
            model,
            calls: 0,
            outcomes: [0; 2],
        };
        (0..world.model.0.len()).try_for_each(|index| world.replace(0, index))?;
        world.uploaders[0].submit().map(|()| world)
    }

    fn record_and_submit(&mut self, queue: usize) -> Result<()> {
        let (mut commands, mut model) = (self.pools[queue].allocate()?, self.model.clone());
        let (mut recording, count) = (commands.begin()?, self.random.usize(1..24));
        let (random, resources) = (&mut self.random, &self.resources);
        let mut source =
            Commands { random, resources, model: &mut model, recording: &mut recording, can_blit: queue == 0 };
        // Commands after a fault are skipped, and would test nothing.
        let first_invalid = (0..count).position(|_| !source.any());
        self.calls += 2 + first_invalid.map_or(count, |index| index + 1);
        self.outcomes[usize::from(first_invalid.is_none())] += 1;
        if first_invalid.is_some() {
            lab::refused(recording.end(), ErrorKind::InvalidArgument, "");
            return Ok(());
        }
        recording.end()?;
        self.model = model;
        [GraphicsBase::submit_graphics, GraphicsBase::submit_compute][queue](
            &self.base,
            &Submit::new().commands(&commands),
        )
    }

    /// Uploads all of a buffer or an image.
    fn replace(&mut self, queue: usize, index: usize) -> Result<()> {
        let levels = &mut self.model.0[index];
        levels.iter_mut().flatten().for_each(|word| *word = self.random.u32(..));
        match index.checked_sub(BUFFERS) {
            None => self.uploaders[queue].write_buffer(&self.resources.buffers[index], 0, &levels[0]),
            Some(image) => {
                let levels = Vec::from_iter(levels.iter().map(|level| cast_slice(level)));
                self.uploaders[queue].write_image(&self.resources.images[image], &levels)
            }
        }
    }

    fn amend(&mut self, queue: usize, index: usize) -> Result<()> {
        let (random, uploader) = (&mut self.random, &mut self.uploaders[queue]);
        let Some(image) = index.checked_sub(BUFFERS).map(|image| &self.resources.images[image]) else {
            let count = length(random, 300) as usize;
            let first = random.usize(..=WORDS - count);
            let words = &mut self.model.words((index, 0))[first..first + count];
            words.fill_with(|| random.u32(..));
            return uploader.write_buffer(&self.resources.buffers[index], 4 * first as u64, words);
        };
        let (area, mut texels) = (Area::random(random, image), Vec::new());
        for (store, word) in area.places(index, image) {
            texels.push(random.u32(..));
            self.model.words(store)[word] = texels[texels.len() - 1];
        }
        uploader.write_image_region(image, area.part, area.offset, area.extent, cast_slice(&texels))
    }

    /// A few uploads. Before their submit, a resource must hold what it did between two of them.
    fn upload(&mut self, queue: usize) -> Result<()> {
        let watched = self.random.usize(..self.model.0.len());
        let mut states = vec![self.model.0[watched].clone()];
        for _ in 0..self.random.usize(1..6) {
            let index = if self.random.bool() { watched } else { self.random.usize(..self.model.0.len()) };
            if self.random.u8(..4) == 0 { self.replace(queue, index) } else { self.amend(queue, index) }?;
            states.push(self.model.0[watched].clone());
            self.calls += 1;
        }
        if self.random.u8(..3) == 0 {
            assert!(states.contains(&self.read(watched)?), "half an upload shows in resource {watched}");
        }
        self.calls += 1;
        self.uploaders[queue].submit()
    }

    fn read(&mut self, index: usize) -> Result<Vec<Vec<u32>>> {
        self.calls += self.model.0[index].len();
        let Some(image) = index.checked_sub(BUFFERS).map(|image| &self.resources.images[image]) else {
            return Ok(vec![read_buffer(&self.resources.buffers[index])?]);
        };
        (0..image.mip_levels()).map(|level| read_image(image, level, vk::ImageLayout::GENERAL)).collect()
    }

    fn check(&mut self, index: usize) -> Result<()> {
        assert!(self.read(index)? == self.model.0[index], "resource {index} is wrong after {} calls", self.calls);
        Ok(())
    }

    fn step(&mut self) -> Result<()> {
        let (queue, index) = (usize::from(self.random.u8(..4) == 0), self.random.usize(..self.model.0.len()));
        match self.random.u8(..10) {
            0..7 => self.record_and_submit(queue),
            7 | 8 => self.upload(queue),
            _ => self.check(index),
        }
    }
}

#[test]
fn transfers_with_wrong_barriers_match_a_model() {
    const CALLS: usize = 2500;
    let labs = [Lab::all_drivers(), Lab::new().chaos("split-families,non-coherent-memory")];
    for (seed, lab) in random_runs(&labs, CALLS) {
        lab.run(|| {
            let graphics = builder().strict_barriers(false).prefer_dedicated_compute_queue(true);
            let (_guard, mut world) = (graphics.start_headless([4, 4])?, World::new(seed)?);
            log::set_max_level(log::LevelFilter::Error);
            println!("seed {seed}");
            while world.calls < CALLS {
                world.step()?;
            }
            (0..world.model.0.len()).try_for_each(|index| world.check(index))?;
            let is_mixed = world.outcomes.iter().all(|count| *count > 10) && Barrier::warning_count() > 100;
            assert!(is_mixed, "the sequence tests too little: {:?}", world.outcomes);
            Ok(())
        });
    }
}
