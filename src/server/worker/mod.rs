//! The process that runs analyses, so that no panic or lack of memory takes the server down, and the messages to it.

mod child;
mod handle;
mod sweep;

use std::collections::BTreeMap;
use std::io::{self, Read, Write};
use std::sync::Arc;

pub use child::worker;
pub use handle::{Worker, own_binary};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::budget::Progress;
use crate::check::{Event, Failure, Options, Overview, Summary};
use crate::model::lower::Observables;
use crate::model::{Net, Property};
use crate::project::Texts;

#[derive(Serialize, Deserialize)]
pub enum Order {
    /// Jobs run one after the other, and each ends with [`Report::Done`].
    Start(Box<Job>),
    /// Stops the newest job.
    Cancel,
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub options: Options,
    pub work: Work,
}

#[derive(Serialize, Deserialize)]
pub enum Work {
    Size(Arc<Net>),
    Overview(Arc<Net>, Observables),
    /// Each with its index in its file.
    Properties(Arc<Net>, Vec<(usize, Property)>),
    /// The worker unfolds the net of each point itself. With each point come the indexes of its properties.
    Sweep(Texts, BTreeMap<usize, Vec<usize>>),
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    Progress(Progress),
    Event {
        point: usize,
        property: usize,
        event: Event,
    },
    /// The net of a point, which comes before an answer with a trace.
    Net(usize, Arc<Net>),
    Summary(Summary),
    Overview(Result<Overview, Failure>),
    /// A line for the editor's output channel.
    Log(String),
    /// With the cause, if the job broke off and left properties without an answer.
    Done(Option<String>),
}

/// A frame is the length as eight bytes, then the message in postcard.
fn write_frame(stream: &mut impl Write, message: &impl Serialize) -> io::Result<()> {
    let body = postcard::to_stdvec(message).map_err(io::Error::other)?;
    stream.write_all(&[&(body.len() as u64).to_le_bytes()[..], &body].concat())?;
    stream.flush()
}

/// From the worker to the server. A failure means that the server is gone, which the reader of the orders notices.
fn report(message: &Report) {
    write_frame(&mut io::stdout().lock(), message).ok();
}

fn read_frame<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
    let (mut length, mut body) = ([0; 8], Vec::new());
    stream.read_exact(&mut length)?;
    stream.take(u64::from_le_bytes(length)).read_to_end(&mut body)?;
    postcard::from_bytes(&body).map_err(io::Error::other)
}
