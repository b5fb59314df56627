//! A worker thread paints tiles and streams them through the transfer queue. Frames show each once it has arrived.

use std::sync::mpsc::{self, SyncSender};
use std::{panic, thread};

use glam::{Vec3, vec3};
use shell::Host;
use vk_base::{DescriptorSet, PipelineLayout, Result, Sampler, vk};
use vk_plus::{PendingUpload, Texture, Uploader};

use crate::support::{App, Screen, TextureSets, each_frame, paint, shader};

const STAGE: vk::ShaderStageFlags = vk::ShaderStageFlags::VERTEX;
/// The wall of `streaming.vert` has so many places.
const PLACES: usize = 28;
const TILES_PER_SECOND: f32 = 6.0;
/// How many are due at the start.
const HEAD_START: usize = 26;

type Delivery = (Texture, PendingUpload);

/// Runs until nobody takes its tiles.
fn paint_tiles(deliveries: SyncSender<Delivery>) -> Result<()> {
    let mut uploader = Uploader::for_transfer(1 << 20)?;
    for number in 0_u32.. {
        let pixels = paint::tile(96, 5 + number % 6, number as f32 * 0.045)?;
        let texture = Texture::builder().build(&mut uploader, &pixels)?;
        if deliveries.send((texture, uploader.send()?)).is_err() {
            break;
        }
    }
    Ok(())
}

pub fn main(app: &App) -> Result<()> {
    app.run_with(app.flags.graphics().prefer_dedicated_transfer_queue(true), |host| {
        let (sender, deliveries) = mpsc::sync_channel(2);
        let worker = thread::spawn(|| paint_tiles(sender));
        let outcome = draw(host, deliveries);
        worker.join().unwrap_or_else(|cause| panic::resume_unwind(cause)).and(outcome)
    })
}

fn draw(host: &mut Host, deliveries: mpsc::Receiver<Delivery>) -> Result<()> {
    let (sets, sampler) = (TextureSets::new()?, Sampler::builder().build()?);
    let layout = PipelineLayout::new(&[&sets.layout], &[(STAGE, 0..size_of::<Vec3>() as u32)])?;
    let mut screen = Screen::new(&layout, shader!("streaming.vert")?, shader!("picture.frag")?);
    let (mut wall, mut arrived) = ([const { None::<(DescriptorSet, f32)> }; PLACES], 0);
    let (mut on_its_way, is_scripted) = (None::<Delivery>, host.is_scripted());

    each_frame(host, |recording, image, moment| {
        while arrived < HEAD_START + (moment.seconds * TILES_PER_SECOND) as usize {
            // A frame takes only what is there. A scripted run waits, to give the same picture each time.
            let next = || if is_scripted { deliveries.recv().ok() } else { deliveries.try_recv().ok() };
            let Some((texture, upload)) = on_its_way.take().or_else(next) else { break };
            if is_scripted {
                upload.wait()?;
            } else if !upload.is_ready()? {
                on_its_way = Some((texture, upload));
                break;
            }
            // The tile that it replaces lives on until the frames that show it have finished.
            let due_at = (arrived as f32 + 1.0 - HEAD_START as f32) / TILES_PER_SECOND;
            wall[arrived % PLACES] = Some((sets.of(&texture, &sampler)?, due_at));
            arrived += 1;
        }

        let mut pass = screen.begin(recording, image)?;
        for (place, (set, due_at)) in wall.iter().flatten().enumerate() {
            pass.bind_descriptor_sets(vk::PipelineBindPoint::GRAPHICS, &layout, 0, &[set], &[]);
            pass.push_constants(&layout, STAGE, 0, &vec3(moment.aspect, moment.seconds - due_at, place as f32));
            pass.draw(6, 1, 0, 0);
        }
        Ok(())
    })
}
