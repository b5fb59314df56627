//! Resources, pipelines and recording: each ability with a worked-out result, and each check at its boundary.

mod support;

mod barriers;
mod buffers;
mod canvas;
mod compute;
mod conditional;
mod descriptors;
mod draws;
mod empty;
mod features;
mod fixed_function;
mod images;
mod indirect;
mod interfaces;
mod labels;
mod later_draws;
mod layouts;
mod local_read;
mod multiview;
mod no_attachments;
mod passes;
mod queries;
mod random;
mod rare_rules;
mod regions;
mod secondaries;
mod transfer_queue;
mod transfers;
