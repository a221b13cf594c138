//! The limits of one piece of work (time, memory, cancellation) and where it reports its progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

/// Why work ended early.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
pub enum Interrupted {
    #[error("cancelled")]
    Cancelled,
    #[error("the time limit was reached")]
    Time,
    #[error("{what} needs {}, and the memory limit is {}", bytes(*.needed), bytes(*.limit))]
    Memory { what: String, needed: u64, limit: u64 },
    /// A scratch file could not be made, written or read.
    #[error("{0}")]
    Disk(String),
}

/// What a piece of work ran short of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Resource {
    Time,
    Memory,
    Disk,
    /// The steps that it was allowed.
    Work,
}

impl Interrupted {
    /// `None` after a cancellation.
    pub fn lack(&self) -> Option<Resource> {
        match self {
            Self::Cancelled => None,
            Self::Time => Some(Resource::Time),
            Self::Memory { .. } => Some(Resource::Memory),
            Self::Disk(_) => Some(Resource::Disk),
        }
    }
}

/// What a long computation is doing now.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    pub stage: String,
    /// The finished part of the stage, where that is known.
    pub fraction: Option<f64>,
}

/// Loops call [`Budget::poll`]; large allocations are announced by [`Budget::admit`] first, or by
/// [`Budget::reserve`] if other work goes on while they last.
#[derive(Clone)]
pub struct Budget {
    cancelled: Arc<AtomicBool>,
    deadline: Option<Instant>,
    memory: u64,
    held: u64,
    /// The sum of the live [`Reservation`]s.
    reserved: Arc<AtomicU64>,
    listener: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

/// Memory that counts against a budget, and against all its relatives, until this is dropped.
#[must_use]
pub struct Reservation {
    bytes: u64,
    reserved: Arc<AtomicU64>,
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.reserved.fetch_sub(self.bytes, Ordering::Relaxed);
    }
}

impl Default for Budget {
    /// No limits and no listener.
    fn default() -> Self {
        let (cancelled, reserved) = Default::default();
        Self { cancelled, deadline: None, memory: u64::MAX, held: 0, reserved, listener: None }
    }
}

impl Budget {
    /// The listener is called often, so it must throttle what it shows.
    pub fn reporting_to(&self, listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..self.clone() }
    }

    /// For inner work, whose own progress would only flicker.
    pub fn silent(&self) -> Self {
        Self { listener: None, ..self.clone() }
    }

    /// A budget that ends after `time` at the latest and shares this one's cancel flag.
    pub fn within(&self, time: Duration) -> Self {
        let deadline = [self.deadline, Instant::now().checked_add(time)].into_iter().flatten().min();
        Self { deadline, ..self.clone() }
    }

    /// A budget with this part of the time that is left.
    pub fn time_part(&self, part: f64) -> Self {
        self.time_left().map_or_else(|| self.clone(), |left| self.within(left.mul_f64(part)))
    }

    /// A budget of at most `limit` bytes.
    pub fn with_memory(&self, limit: u64) -> Self {
        Self { memory: self.memory.min(limit), ..self.clone() }
    }

    /// A budget with one of `parts` equal parts of the memory that is left.
    pub fn memory_part(&self, parts: u64) -> Self {
        self.with_memory(self.taken().saturating_add(self.memory_left() / parts))
    }

    /// The budget that is left while the caller keeps `bytes` allocated.
    pub fn holding(&self, bytes: u64) -> Self {
        Self { held: self.held.saturating_add(bytes), ..self.clone() }
    }

    /// A budget whose further reservations are its own, for work that has its own part of the memory.
    pub fn apart(&self) -> Self {
        Self { held: self.taken(), reserved: Arc::default(), ..self.clone() }
    }

    /// Stops all work under this budget and under those made from it.
    pub fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    pub fn poll(&self) -> Result<(), Interrupted> {
        if self.cancelled.load(Ordering::Relaxed) {
            Err(Interrupted::Cancelled)
        } else if self.deadline.is_some_and(|end| Instant::now() >= end) {
            Err(Interrupted::Time)
        } else {
            Ok(())
        }
    }

    pub fn time_left(&self) -> Option<Duration> {
        self.deadline.map(|end| end.saturating_duration_since(Instant::now()))
    }

    fn taken(&self) -> u64 {
        self.held.saturating_add(self.reserved.load(Ordering::Relaxed))
    }

    pub fn memory_left(&self) -> u64 {
        self.memory.saturating_sub(self.taken())
    }

    /// Refuses `bytes` more for `what` (a noun phrase) if they would pass the limit.
    pub fn admit(&self, what: &str, bytes: u64) -> Result<(), Interrupted> {
        if bytes <= self.memory_left() {
            return Ok(());
        }
        Err(Interrupted::Memory {
            what: what.to_owned(),
            needed: self.taken().saturating_add(bytes),
            limit: self.memory,
        })
    }

    /// [`Budget::admit`], and then [`Budget::count`].
    pub fn reserve(&self, what: &str, bytes: u64) -> Result<Reservation, Interrupted> {
        self.admit(what, bytes).map(|()| self.count(bytes))
    }

    /// Counts `bytes` that are allocated already.
    pub fn count(&self, bytes: u64) -> Reservation {
        self.reserved.fetch_add(bytes, Ordering::Relaxed);
        Reservation { bytes, reserved: self.reserved.clone() }
    }

    pub fn report(&self, stage: &str, fraction: Option<f64>) {
        if let Some(listener) = &self.listener {
            listener(Progress { stage: stage.to_owned(), fraction });
        }
    }
}

/// A size for people, in the units of `--memory-limit` (1 MB is 2^20 bytes).
pub fn bytes(count: u64) -> String {
    let units = ["bytes", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = (count.max(1).ilog2() / 10) as usize;
    let scaled = count as f64 / 1024f64.powi(power as i32);
    let decimals = usize::from(power > 0 && scaled < 100.0);
    format!("{scaled:.decimals$} {}", units[power])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_reservation_binds_all_relatives_while_it_lives() {
        let whole = Budget::default().with_memory(100);
        let (rival, lane) = (whole.holding(10), whole.apart());
        let first = whole.silent().reserve("the first", 60).unwrap();
        let refusal = Interrupted::Memory { what: "the second".to_owned(), needed: 101, limit: 100 };
        assert_eq!(rival.reserve("the second", 31).err(), Some(refusal));
        assert_eq!([&rival, &rival.memory_part(2), &rival.apart(), &lane].map(Budget::memory_left), [30, 15, 30, 100]);
        drop(first);
        assert_eq!(rival.memory_left(), 90);
    }
}
