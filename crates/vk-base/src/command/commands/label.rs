//! Debug labels.

use std::fmt::Display;

use crate::command::Recording;
use crate::command::recorder::{Recorder, Rule};
use crate::command::scope::Scope;
use crate::device::DebugLabel;
use crate::error::ensure;

impl Recorder {
    #[inline]
    fn record_label(&mut self, name: &dyn Display, color: Option<[f32; 4]>, begins_region: bool) {
        let Some(label) = DebugLabel::new(&self.device, name, color) else { return };
        self.record_or_defer(move |device, commands| match &device.debug_utils {
            // SAFETY: the buffer is recording, where it takes commands.
            Some(utils) if begins_region => unsafe { utils.cmd_begin_debug_utils_label(commands, &label.raw()) },
            // SAFETY: as above.
            Some(utils) => unsafe { utils.cmd_insert_debug_utils_label(commands, &label.raw()) },
            None => {}
        });
    }
}

impl<S: Scope> Recording<'_, S> {
    /// Opens a named region, by which RenderDoc, profilers and the validation layer group commands. Regions nest.
    ///
    /// [`end_label`](Self::end_label) closes it, or else the end of the subpass or recording in which it began. Without
    /// `VK_EXT_debug_utils` the name is not even formatted, and the driver gets no call.
    ///
    /// ```no_run
    /// # use vk_base::*;
    /// # fn record(recording: &mut Recording, level: u32) {
    /// recording.begin_label("bloom", Some([1.0, 0.6, 0.1, 1.0]));
    /// recording.insert_label(format_args!("level {level}"), None);
    /// recording.dispatch(8, 8, 1);
    /// recording.end_label();
    /// # }
    /// ```
    #[track_caller]
    pub fn begin_label(&mut self, name: impl Display, color: Option<[f32; 4]>) {
        self.recorder.run("begin a label", Rule::ANYWHERE, |recorder| {
            recorder.record_label(&name, color, true);
            recorder.has_blocks = true;
            recorder.blocks.labels[usize::from(recorder.pass.is_some())] += 1;
            Ok(())
        });
    }

    /// Closes the innermost region. It must have begun in this subpass, or outside any pass if the recording is there.
    #[track_caller]
    pub fn end_label(&mut self) {
        self.recorder.run("end a label", Rule::ANYWHERE, |recorder| {
            let open = &mut recorder.blocks.labels[usize::from(recorder.pass.is_some())];
            ensure!(*open > 0, InvalidState, "no open label was begun here"; "end a label in the scope where it began");
            *open -= 1;
            if let Some(utils) = &recorder.device.debug_utils {
                let end = utils.fp().cmd_end_debug_utils_label_ext;
                // SAFETY: the buffer is recording, and has begun a region in this scope.
                recorder.record_or_defer(move |_, commands| unsafe { end(commands) });
            }
            Ok(())
        });
    }

    /// Marks one place among the commands, as [`begin_label`](Self::begin_label) does a region.
    #[track_caller]
    pub fn insert_label(&mut self, name: impl Display, color: Option<[f32; 4]>) {
        self.recorder.run("insert a label", Rule::ANYWHERE, |recorder| {
            recorder.record_label(&name, color, false);
            Ok(())
        });
    }
}
