//! What passes between a program and its worker. A message is a tag, and then numbers and counted bytes.

use std::io::{self, Read, Write};
use std::time::Duration;

use crate::job::{Include, Included, Input, Job, Outcome};
use crate::limits::Limits;
use crate::spirv;
use crate::stage::Stage;

/// In a worker's environment, and in no other process's.
pub(super) const WORKER_VARIABLE: &str = "VK_GLSL_WORKER";

/// A worker's first words. The program's static constructors may print before them.
pub(super) const GREETING: &[u8] = concat!("vk-glsl worker ", env!("CARGO_PKG_VERSION"), "\n").as_bytes();

/// A worker's exit code when it is past its limit of time.
pub(super) const OUT_OF_TIME: i32 = 86;
/// The same for memory.
pub(super) const OUT_OF_MEMORY: i32 = 87;

pub(super) enum Request {
    Compile(Job),
    Answer(Option<Included>),
}

pub(super) enum Reply {
    Include(Include),
    Done(Outcome),
}

mod tag {
    pub const COMPILE: u64 = 1;
    pub const FOUND: u64 = 2;
    pub const NOT_FOUND: u64 = 3;
    pub const INCLUDE: u64 = 4;
    pub const COMPILED: u64 = 5;
    pub const REJECTED: u64 = 6;
    pub const BAD_VERSION: u64 = 7;
    pub const INVALID: u64 = 8;
    pub const VALIDATE: u64 = 9;
}

fn send(to: &mut impl Write, numbers: &[u64], blocks: &[&[u8]]) -> io::Result<()> {
    let mut message: Vec<u8> = numbers.iter().flat_map(|number| number.to_le_bytes()).collect();
    for block in blocks {
        message.extend((block.len() as u64).to_le_bytes());
        message.extend_from_slice(block);
    }
    to.write_all(&message)?;
    to.flush()
}

fn number(from: &mut impl Read) -> io::Result<u64> {
    let mut bytes = [0; 8];
    from.read_exact(&mut bytes)?;
    Ok(u64::from_le_bytes(bytes))
}

/// Allocates as the bytes come, so that a damaged length costs nothing.
fn block(from: &mut impl Read) -> io::Result<Vec<u8>> {
    let length = number(from)?;
    let mut bytes = Vec::new();
    from.take(length).read_to_end(&mut bytes)?;
    if bytes.len() as u64 == length { Ok(bytes) } else { Err(io::ErrorKind::UnexpectedEof.into()) }
}

fn text(from: &mut impl Read) -> io::Result<String> {
    String::from_utf8(block(from)?).map_err(|_| io::ErrorKind::InvalidData.into())
}

pub(super) fn send_job(to: &mut impl Write, job: &Job) -> io::Result<()> {
    let nanoseconds = job.limits.processor_time.as_nanos().try_into().unwrap_or(u64::MAX);
    let bytes = job.limits.memory_bytes;
    match &job.input {
        Input::Glsl { text, stage } => send(to, &[tag::COMPILE, nanoseconds, bytes, *stage as u64], &[text.as_bytes()]),
        Input::Spirv(words) => send(to, &[tag::VALIDATE, nanoseconds, bytes], &[&spirv::bytes(words)]),
    }
}

pub(super) fn send_answer(to: &mut impl Write, answer: Option<Included>) -> io::Result<()> {
    match answer {
        Some(Included { label, text }) => send(to, &[tag::FOUND], &[label.as_bytes(), text.as_bytes()]),
        None => send(to, &[tag::NOT_FOUND], &[]),
    }
}

impl Request {
    pub fn receive(from: &mut impl Read) -> io::Result<Self> {
        Ok(match number(from)? {
            kind @ (tag::COMPILE | tag::VALIDATE) => Self::Compile(Job {
                limits: Limits { processor_time: Duration::from_nanos(number(from)?), memory_bytes: number(from)? },
                input: if kind == tag::VALIDATE {
                    Input::Spirv(spirv::words(&block(from)?))
                } else {
                    Input::Glsl {
                        stage: *Stage::ALL.get(number(from)? as usize).ok_or(io::ErrorKind::InvalidData)?,
                        text: text(from)?,
                    }
                },
            }),
            tag::FOUND => Self::Answer(Some(Included { label: text(from)?, text: text(from)? })),
            tag::NOT_FOUND => Self::Answer(None),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        })
    }
}

impl Reply {
    pub fn send(&self, to: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Include(Include { name, is_quoted, depth }) => {
                send(to, &[tag::INCLUDE, u64::from(*is_quoted), *depth as u64], &[name.as_bytes()])
            }
            Self::Done(Outcome::Compiled(words)) => send(to, &[tag::COMPILED], &[&spirv::bytes(words)]),
            Self::Done(Outcome::Rejected(log)) => send(to, &[tag::REJECTED], &[log.as_bytes()]),
            Self::Done(Outcome::BadVersion) => send(to, &[tag::BAD_VERSION], &[]),
            Self::Done(Outcome::Invalid(message)) => send(to, &[tag::INVALID], &[message.as_bytes()]),
        }
    }

    pub fn receive(from: &mut impl Read) -> io::Result<Self> {
        Ok(match number(from)? {
            tag::INCLUDE => Self::Include(Include {
                is_quoted: number(from)? != 0,
                depth: number(from)? as usize,
                name: text(from)?,
            }),
            tag::COMPILED => Self::Done(Outcome::Compiled(spirv::words(&block(from)?))),
            tag::REJECTED => Self::Done(Outcome::Rejected(text(from)?)),
            tag::BAD_VERSION => Self::Done(Outcome::BadVersion),
            tag::INVALID => Self::Done(Outcome::Invalid(text(from)?)),
            _ => return Err(io::ErrorKind::InvalidData.into()),
        })
    }
}
