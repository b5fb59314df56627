//! One open model, and how the user is looking at it. It holds nothing of the GPU's, so it outlives a lost device.

use std::sync::Arc;

use viewer::camera::{Orbit, Screen, Stage};
use viewer::model::Model;
use viewer::pose::{Pose, Selection};

use crate::render::{Shot, Shown};

pub struct Session {
    pub model: Arc<Model>,
    pub selection: Selection,
    pub is_playing: bool,
    pub speed: f32,
    /// One of the file's cameras, in place of the orbit.
    pub camera: Option<usize>,
    pub shown: Shown,
    /// In stops.
    pub exposure: f32,
    stage: Stage,
    /// `None` until the user moves it. Up to then it keeps the model framed, whatever the window does.
    orbit: Option<Orbit>,
    pose: Pose,
    /// What `pose` was worked out for.
    posed: Selection,
}

impl Session {
    /// Starts on the first animation, and logs what the model holds.
    pub fn new(model: Arc<Model>) -> Self {
        let selection = Selection::new(&model);
        let pose = Pose::new(&model, &selection);
        model.warnings.iter().for_each(|warning| log::warn!("{}: {warning}", model.name));
        let session = Self {
            stage: Stage::new(&Pose::reach(&model, &selection)),
            posed: selection.clone(),
            model,
            selection,
            is_playing: true,
            speed: 1.0,
            camera: None,
            shown: Shown::Shaded,
            exposure: 0.0,
            orbit: None,
            pose,
        };
        log::info!("loaded {} ({})", session.model.name, session.summary());
        session
    }

    /// How much is being drawn.
    pub fn summary(&self) -> String {
        let primitives = self.pose.draws.iter().map(|draw| draw.primitive(&self.model));
        let vertices: usize = primitives.map(|primitive| primitive.vertex_count).sum();
        format!("nodes: {}, draws: {}, vertices: {vertices}", self.model.nodes.len(), self.pose.draws.len())
    }

    /// Changes the scene or the animation, and makes room on the stage for it.
    pub fn select(&mut self, scene: usize, animation: Option<usize>) {
        self.selection.scene = scene;
        self.selection.animation = animation;
        self.selection.time = 0.0;
        self.stage = Stage::new(&Pose::reach(&self.model, &self.selection));
    }

    /// The length of the animation, in seconds.
    pub fn duration(&self) -> f32 {
        self.selection.animation.map_or(0.0, |animation| self.model.animations[animation].duration)
    }

    /// Lets time pass. An animation starts again at its end.
    pub fn advance(&mut self, seconds: f32) {
        if self.is_playing && self.duration() > 0.0 {
            self.selection.time = (self.selection.time + self.speed * seconds) % self.duration();
        }
    }

    /// The orbit camera, for the user to move. That leaves a camera of the file.
    pub fn orbit(&mut self, screen: Screen) -> &mut Orbit {
        self.camera = None;
        self.orbit.get_or_insert_with(|| Orbit::framing(&self.stage, screen))
    }

    /// Brings the whole model back into view.
    pub fn frame(&mut self) {
        self.camera = None;
        self.orbit = None;
    }

    /// What to draw now.
    pub fn shot(&mut self, screen: Screen) -> Shot<'_> {
        if self.posed != self.selection {
            self.pose = Pose::new(&self.model, &self.selection);
            self.posed = self.selection.clone();
        }
        let view = match self.camera.map(|camera| &self.model.cameras[camera]) {
            Some(camera) => self.stage.view_through(camera.lens, self.pose.world[camera.node], screen),
            None => self.orbit.unwrap_or_else(|| Orbit::framing(&self.stage, screen)).view(screen),
        };
        Shot { pose: &self.pose, stage: &self.stage, view, shown: self.shown, exposure: self.exposure }
    }
}
