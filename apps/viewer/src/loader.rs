//! Loading a model on a worker thread, while frames go on.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use viewer::load::{self, Progress};
use vk_base::Result;

use crate::render::{GpuModel, Pipelines};
use crate::session::Session;

/// Loads the file that was asked for last.
#[derive(Default)]
pub struct Loader {
    job: Option<Job>,
    /// What to load once the job has ended.
    next: Option<PathBuf>,
}

struct Job {
    path: PathBuf,
    progress: Arc<Progress>,
    thread: JoinHandle<Result<(Session, GpuModel)>>,
}

impl Job {
    /// The worker does all of it: reading, decoding, uploading, and compiling pipelines.
    fn start(path: PathBuf, pipelines: Pipelines) -> Self {
        log::info!("loading {}", path.display());
        let progress = Arc::new(Progress::default());
        let work = {
            let (path, progress) = (path.clone(), progress.clone());
            move || {
                let model = Arc::new(load::open(&path, &progress)?);
                let gpu = GpuModel::new(model.clone(), &pipelines, &progress)?;
                Ok((Session::new(model), gpu))
            }
        };
        Self { path, progress, thread: thread::spawn(work) }
    }

    fn join(self) -> Result<(Session, GpuModel)> {
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Loader {
    /// Asks for a file, in place of any that is being loaded.
    pub fn open(&mut self, path: PathBuf) {
        self.cancel();
        self.next = Some(path);
    }

    /// Gives up the load. The worker notices at its next step, and nothing waits for that.
    pub fn cancel(&mut self) {
        self.next = None;
        if let Some(job) = &self.job {
            job.progress.cancel();
        }
    }

    /// The file that is being loaded, and how far that has come.
    pub fn progress(&self) -> Option<(&Path, &Progress)> {
        self.job.as_ref().filter(|job| !job.progress.is_cancelled()).map(|job| (&*job.path, &*job.progress))
    }

    /// Starts what is due, and returns what a load that has just ended came to. It never waits.
    pub fn poll(&mut self, pipelines: &Pipelines) -> Option<Result<(Session, GpuModel)>> {
        let ended = self.job.take_if(|job| job.thread.is_finished()).filter(|job| !job.progress.is_cancelled());
        if self.job.is_none() {
            self.job = self.next.take().map(|path| Job::start(path, pipelines.clone()));
        }
        let (path, outcome) = ended.map(|job| (job.path.clone(), job.join()))?;
        if outcome.as_ref().is_err_and(|error| error.kind() == vk_base::ErrorKind::DeviceLost) {
            self.next = Some(path);
        }
        Some(outcome)
    }

    /// Waits for the worker to let go of the device. The next [`poll`](Self::poll) starts its load again.
    pub fn suspend(&mut self) {
        let Some(job) = self.job.take() else { return };
        if !job.progress.is_cancelled() {
            self.next = Some(job.path.clone());
        }
        job.progress.cancel();
        drop(job.join());
    }
}
