//! Every texture that a UI can name, and its descriptor set.

mod device;
mod managed;
mod user;

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};

use egui::{TextureFilter, TextureId, TextureOptions, TexturesDelta};
use vk_base::{DescriptorSet, Error, ErrorKind, Result};

use self::device::DeviceObjects;
use self::managed::ManagedTexture;
pub use self::user::UserTexture;

#[derive(Default)]
pub(crate) struct Textures {
    managed: HashMap<TextureId, ManagedTexture>,
    /// Each with its flags for the shader.
    users: HashMap<TextureId, (DescriptorSet, u32)>,
    user_count: u64,
    /// Those that only the current frame may still show.
    freed: Vec<TextureId>,
    /// Those that were shown without being there, and have had their warning.
    missed: HashSet<TextureId>,
    device: Option<DeviceObjects>,
}

impl Textures {
    /// Takes a new frame's changes. It needs no device, so frames that are never drawn lose none.
    pub fn apply(&mut self, mut delta: TexturesDelta) {
        for id in self.freed.drain(..) {
            self.managed.remove(&id);
        }
        self.freed.extend(delta.free.drain());
        for (id, changes) in delta.set.drain() {
            for change in changes {
                match self.managed.entry(id) {
                    Entry::Occupied(texture) => texture.into_mut().apply(change),
                    Entry::Vacant(slot) if change.is_whole() => _ = slot.insert(ManagedTexture::new(change)),
                    Entry::Vacant(_) => {}
                }
            }
        }
    }

    /// Brings the device up to date, in a submit that follows the frames in flight and precedes the next.
    #[track_caller]
    pub fn upload(&mut self) -> Result<()> {
        let device = DeviceObjects::current(&mut self.device)?;
        for texture in self.managed.values_mut() {
            texture.upload(device)?;
        }
        device.uploader.submit()
    }

    #[track_caller]
    fn bind_user(&mut self, id: TextureId, texture: &UserTexture) -> Result<()> {
        let device = DeviceObjects::current(&mut self.device)?;
        let sampler = match &texture.sampler {
            Some(sampler) => sampler.clone(),
            None => device.sampler(TextureOptions::LINEAR.with_mipmap_mode(Some(TextureFilter::Linear)))?,
        };
        self.users.insert(id, (device.new_set(&texture.view, &sampler)?, texture.flags));
        self.missed.remove(&id);
        Ok(())
    }

    #[track_caller]
    pub fn add(&mut self, texture: &UserTexture) -> Result<TextureId> {
        let id = TextureId::User(self.user_count);
        self.bind_user(id, texture)?;
        self.user_count += 1;
        Ok(id)
    }

    #[track_caller]
    pub fn replace(&mut self, id: TextureId, texture: &UserTexture) -> Result<()> {
        if !matches!(id, TextureId::User(number) if number < self.user_count) {
            let problem = format!("{id:?} did not come from `add_texture` of this `Gui`");
            return Err(Error::new(ErrorKind::InvalidArgument, "replace a texture", problem, "pass an id that did"));
        }
        self.bind_user(id, texture)
    }

    pub fn remove(&mut self, id: TextureId) -> bool {
        self.users.remove(&id).is_some()
    }

    /// A texture's set and its flags for the shader, if there is anything to draw with.
    pub fn binding(&mut self, id: TextureId) -> Option<(&DescriptorSet, u32)> {
        if let Some(texture) = self.managed.get(&id) {
            return Some((texture.set()?, 0));
        }
        let (problem, remedy) = match self.users.get(&id) {
            Some((set, flags)) if !set.is_of_former_device() => return Some((set, *flags)),
            Some(_) => ("belongs to a former device", "create it again, and call `Gui::replace_texture`"),
            None => ("was never added or has been removed", "keep it until the UI no longer shows it"),
        };
        if self.missed.insert(id) {
            log::warn!("the UI shows the texture {id:?}, which {problem}, so it is left out. To fix: {remedy}");
        }
        None
    }
}
