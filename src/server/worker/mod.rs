//! The process that runs analyses, so that no panic or lack of memory takes the server down, and the messages to it.

mod child;
mod handle;

use std::io::{self, Read, Write};
use std::sync::Arc;

pub use child::worker;
pub use handle::Worker;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::budget::Progress;
use crate::check::{Event, Options, Summary};
use crate::model::{Net, Property};

#[derive(Serialize, Deserialize)]
pub enum Order {
    /// Jobs run one after the other, and each ends with [`Report::Done`].
    Start(Job),
    /// Stops the newest job.
    Cancel,
}

#[derive(Serialize, Deserialize)]
pub struct Job {
    pub net: Arc<Net>,
    pub options: Options,
    /// With none, the job is to describe the net.
    pub properties: Vec<Property>,
}

#[derive(Serialize, Deserialize)]
pub enum Report {
    Progress(Progress),
    Event(usize, Event),
    Summary(Summary),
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

fn read_frame<T: DeserializeOwned>(stream: &mut impl Read) -> io::Result<T> {
    let (mut length, mut body) = ([0; 8], Vec::new());
    stream.read_exact(&mut length)?;
    stream.take(u64::from_le_bytes(length)).read_to_end(&mut body)?;
    postcard::from_bytes(&body).map_err(io::Error::other)
}
