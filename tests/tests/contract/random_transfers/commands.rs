//! Random transfers with no barriers, or with wrong ones. Each says whether it is valid, and updates the model.

use fastrand::Rng;
use vk_base::*;

use super::Resources;
use super::model::{Area, BUFFERS, Model, Place, WORDS, length};

const ACCESSES: [Access; 5] =
    [Access::TRANSFER_READ, Access::TRANSFER_WRITE, Access::COMPUTE_SAMPLED, Access::COMPUTE_STORAGE, Access::ANY];

pub struct Commands<'a, 'b> {
    pub random: &'a mut Rng,
    pub resources: &'a Resources,
    pub model: &'a mut Model,
    pub recording: &'a mut Recording<'b>,
    pub can_blit: bool,
}

fn words(buffer: usize, first: u64, count: u64) -> impl Iterator<Item = Place> {
    (first..first + count).map(move |word| ((buffer, 0), word as usize))
}

fn side(image: &Image, is_general: bool) -> TransferImage<'_> {
    if is_general { TransferImage::general(image) } else { image.into() }
}

impl<'a> Commands<'a, '_> {
    fn buffer(&mut self) -> (usize, &'a Buffer) {
        let index = self.random.usize(..BUFFERS);
        (index, &self.resources.buffers[index])
    }

    fn image(&mut self) -> (usize, &'a Image) {
        let index = self.random.usize(..self.resources.images.len());
        (BUFFERS + index, &self.resources.images[index])
    }

    /// Where so many words can start in a buffer.
    fn start(&mut self, count: u64) -> u64 {
        self.random.u64(..=WORDS as u64 - count)
    }

    fn region_count(&mut self) -> usize {
        self.random.choice([0, 1, 1, 1, 1, 2, 2, 3]).unwrap()
    }

    pub fn any(&mut self) -> bool {
        match self.random.u8(..11) {
            0 | 1 => self.copy_buffer(),
            2 | 3 => self.copy_texels(),
            4 | 5 => self.copy_image(),
            6 => self.fill(),
            7 => self.clear(),
            _ => self.barrier(),
        }
    }

    fn copy_buffer(&mut self) -> bool {
        let ((from, source), (to, target)) = (self.buffer(), self.buffer());
        let (mut regions, mut moves) = (Vec::new(), Vec::new());
        for _ in 0..self.region_count() {
            let count = length(self.random, 80).into();
            let (read, written) = (self.start(count), self.start(count));
            regions.push(vk::BufferCopy { src_offset: 4 * read, dst_offset: 4 * written, size: 4 * count });
            moves.extend(words(from, read, count).zip(words(to, written, count)));
        }
        self.recording.copy_buffer_regions(source, target, &regions);
        self.model.copy(&moves)
    }

    fn copy_texels(&mut self) -> bool {
        let ((buffer_index, buffer), (index, image), is_upload) = (self.buffer(), self.image(), self.random.bool());
        let (mut regions, mut moves) = (Vec::new(), Vec::new());
        for _ in 0..self.region_count() {
            let area = Area::random(self.random, image);
            let (width, texels) = (u64::from(area.extent[0]), area.places(index, image));
            let (pitch, rows) = (width + self.random.u64(..3), texels.len() as u64 / width.max(1));
            let first = self.start(pitch * rows);
            regions.push(vk::BufferImageCopy {
                buffer_offset: 4 * first,
                buffer_row_length: pitch as u32,
                buffer_image_height: 0,
                image_subresource: area.part,
                image_offset: area.corner(),
                image_extent: area.size(),
            });
            let pairs = (0..rows).flat_map(|row| words(buffer_index, first + row * pitch, width)).zip(texels);
            moves.extend(pairs.map(|(word, texel)| if is_upload { (word, texel) } else { (texel, word) }));
        }
        // The layer takes the gaps between rows for written, so it would see races that are none.
        let has_gaps = !is_upload && regions.iter().any(|region| region.buffer_row_length > region.image_extent.width);
        let everything = &[Barrier::memory(Access::ANY, Access::ANY)][..usize::from(has_gaps)];
        self.recording.pipeline_barrier(everything);
        match (is_upload, side(image, self.random.bool())) {
            (true, image) => self.recording.copy_buffer_to_image(buffer, image, &regions),
            (false, image) => self.recording.copy_image_to_buffer(image, buffer, &regions),
        }
        self.recording.pipeline_barrier(everything);
        self.model.copy(&moves)
    }

    /// A copy, or a blit that does not scale.
    fn copy_image(&mut self) -> bool {
        let ((from, source), (to, target)) = (self.image(), self.image());
        let is_blit = self.can_blit && self.random.u8(..3) == 0;
        let (mut pairs, mut moves) = (Vec::new(), Vec::new());
        // The regions of a blit may overlap, in no order.
        for _ in 0..if is_blit { 1 } else { self.region_count() } {
            let (read, level) = (Area::random(self.random, source), self.random.u32(..target.mip_levels()));
            let Some(written) = Area::placed(self.random, target, level, read.extent, read.part.layer_count) else {
                continue;
            };
            // Between an array and a volume, Vulkan has rules of its own for the depth.
            // Lavapipe's blits from a 2D image ignore the depth of the destination.
            if from == to || (read.extent[2] == 1 && !(is_blit && written.offset[2] > 0)) {
                moves.extend(read.places(from, source).into_iter().zip(written.places(to, target)));
                pairs.push((read, written));
            }
        }
        let sides = [source, target].map(|image| side(image, from == to || self.random.bool()));
        let mut is_valid = self.model.copy(&moves);
        if is_blit {
            let blit = |&(read, written): &(Area, Area)| vk::ImageBlit {
                src_subresource: read.part,
                src_offsets: read.corners(),
                dst_subresource: written.part,
                dst_offsets: written.corners(),
            };
            let has_volume = [source, target].iter().any(|image| image.mip_extent(0)[2] > 1);
            is_valid &=
                !has_volume || pairs.iter().all(|(a, b)| a.part.base_array_layer + b.part.base_array_layer == 0);
            self.recording.blit_image(sides[0], sides[1], &Vec::from_iter(pairs.iter().map(blit)), vk::Filter::NEAREST);
        } else {
            let copy = |&(read, written): &(Area, Area)| vk::ImageCopy {
                src_subresource: read.part,
                src_offset: read.corner(),
                dst_subresource: written.part,
                dst_offset: written.corner(),
                extent: read.size(),
            };
            self.recording.copy_image(sides[0], sides[1], &Vec::from_iter(pairs.iter().map(copy)));
        }
        is_valid
    }

    fn fill(&mut self) -> bool {
        let ((index, buffer), count, value) = (self.buffer(), length(self.random, 40).into(), self.random.u32(..));
        let first = self.start(count) + u64::from(self.random.u8(..20) == 0) * WORDS as u64 / 2;
        if self.random.bool() {
            self.recording.fill_buffer(buffer.slice(4 * first..4 * (first + count)), value);
        } else {
            self.recording.update_buffer(buffer, 4 * first, &vec![value; count as usize]);
        }
        let words = self.model.words((index, 0)).get_mut(first as usize..(first + count) as usize);
        words.map(|words| words.fill(value)).is_some()
    }

    fn clear(&mut self) -> bool {
        let ((index, image), value) = (self.image(), self.random.u32(..1 << 16));
        let part = Area::random(self.random, image).part;
        let range = image.subresource_range().base_mip_level(part.mip_level).level_count(1);
        let range = range.base_array_layer(part.base_array_layer).layer_count(part.layer_count);
        self.recording.clear_image_range(side(image, self.random.bool()), Clear::ColorUint([value; 4]), range);
        for (store, word) in
            (Area { part, offset: [0; 3], extent: image.mip_extent(part.mip_level) }).places(index, image)
        {
            self.model.words(store)[word] = value;
        }
        true
    }

    /// A barrier that is wrong more often than not, and never discards.
    fn barrier(&mut self) -> bool {
        let [from, to] = [0, 1].map(|_| self.random.choice(ACCESSES).unwrap());
        let ((_, buffer), (_, image), count) = (self.buffer(), self.image(), length(self.random, 200).into());
        let (first, part) = (self.start(count), Area::random(self.random, image).part);
        let (slice, levels) = (buffer.slice(4 * first..4 * (first + count)), part.mip_level..part.mip_level + 1);
        let layers = part.base_array_layer..part.base_array_layer + part.layer_count;
        let on_image = Barrier::image(image, from, to).mip_levels(levels.clone()).layers(layers.clone());
        match self.random.u8(..6) {
            0 => self.recording.pipeline_barrier(&[Barrier::memory(from, to)]),
            1 => self.recording.pipeline_barrier(&[Barrier::buffer(slice, from, to)]),
            2 => self.recording.pipeline_barrier(&[on_image]),
            3 => self.recording.pipeline_barrier(&[Barrier::buffer(slice, to, from), on_image]),
            4 => self.recording.transition_buffer(slice, to),
            _ => self.recording.transition_for(&[ResourceUse::image(image, to).mip_levels(levels).layers(layers)]),
        }
        true
    }
}
