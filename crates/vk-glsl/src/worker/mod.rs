//! Runs each job in a worker: a copy of this executable that does nothing but compile.
//!
//! Workers are kept, because glslang takes far longer to build its tables than to compile a shader.

mod foreign;
mod process;
mod serve;
#[allow(unsafe_code)]
mod startup;
#[allow(unsafe_code)]
mod system;
mod wire;

use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{panic, thread};

pub(crate) use self::foreign::wait_within;
use self::process::Worker;
pub(crate) use self::system::without_console;
use crate::error::ErrorKind;
use crate::job::{Includes, Input, Job, NoIncludes, Outcome};
use crate::limits::{Limits, STACK_BYTES};
use crate::translate::translate;

/// Each takes some tens of MiB.
const MAX_IDLE_WORKERS: usize = 4;

fn idle_workers() -> MutexGuard<'static, Vec<Worker>> {
    static IDLE: Mutex<Vec<Worker>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn run(job: &Job, includes: &mut dyn Includes) -> Result<Outcome, ErrorKind> {
    let used = idle_workers().pop();
    match used.map(|worker| run_on(worker, job, includes)) {
        // A used worker may have ended, or been harmed by an earlier shader. Only a new one's failure is this job's.
        None | Some(Err(ErrorKind::Crashed { .. } | ErrorKind::MemoryLimit { .. })) => {}
        Some(result) => return result,
    }
    match Worker::start().map_err(ErrorKind::CannotStart)? {
        Some(worker) => run_on(worker, job, includes),
        None => run_on_thread(job, includes),
    }
}

/// Gives back another compiler's output if it is valid.
pub(crate) fn validate(words: Vec<u32>, limits: Limits) -> Result<Vec<u32>, ErrorKind> {
    match run(&Job { input: Input::Spirv(words), limits }, &mut NoIncludes) {
        Ok(Outcome::Compiled(words)) => Ok(words),
        Ok(Outcome::Invalid(message)) => Err(ErrorKind::InvalidOutput { message }),
        Ok(_) | Err(ErrorKind::Crashed { .. }) => {
            Err(ErrorKind::InvalidOutput { message: "nothing, since it crashed".into() })
        }
        Err(kind) => Err(kind),
    }
}

fn run_on(mut worker: Worker, job: &Job, includes: &mut dyn Includes) -> Result<Outcome, ErrorKind> {
    includes.begin();
    let outcome = worker.run(job, includes)?;
    let mut idle = idle_workers();
    if idle.len() < MAX_IDLE_WORKERS {
        idle.push(worker);
    }
    Ok(outcome)
}

fn run_on_thread(job: &Job, includes: &mut dyn Includes) -> Result<Outcome, ErrorKind> {
    static WARNED: Once = Once::new();
    WARNED.call_once(|| {
        log::warn!(
            "this program cannot start a copy of itself to compile GLSL in, so a bad shader can crash or hang it"
        );
    });
    includes.begin();
    thread::scope(|scope| {
        let compile = || translate(job, |include| includes.answer(&include));
        let thread = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, compile);
        Ok(thread.map_err(ErrorKind::CannotStart)?.join().unwrap_or_else(|cause| panic::resume_unwind(cause)))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::job::{Include, Included};
    use crate::stage::Stage;

    struct OneFile(&'static str);

    impl Includes for OneFile {
        fn begin(&mut self) {}

        fn answer(&mut self, include: &Include) -> Option<Included> {
            Some(Included { label: include.name.clone(), text: self.0.into() })
        }
    }

    #[test]
    fn without_a_worker_a_thread_compiles_and_validates() {
        let text = "#version 460\n#extension GL_GOOGLE_include_directive : enable\n#include \"a\"\nvoid main() {}\n";
        let job = Job { input: Input::Glsl { text: text.into(), stage: Stage::Fragment }, limits: Limits::DEFAULT };
        let (Ok(Outcome::Compiled(here)), Ok(Outcome::Compiled(apart))) =
            (run_on_thread(&job, &mut OneFile("int a;")), run(&job, &mut OneFile("int a;")))
        else {
            panic!("a valid shader was refused");
        };
        assert_eq!(here, apart);
        let invalid = "layout(pixel_center_integer) in vec4 gl_FragCoord;";
        assert!(matches!(run_on_thread(&job, &mut OneFile(invalid)), Ok(Outcome::Invalid(_))));
    }
}
