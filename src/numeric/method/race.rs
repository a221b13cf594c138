//! Lets methods take turns on one problem. Turns are given by counted work, so the outcome is the same on any machine.
//!
//! A method is an `async` function that reports to its [`Pace`], and pauses there. It keeps a *claim*: the work that it
//! expects to need still. The least claim goes on, for a turn in proportion to what that method has had so far.

use std::cell::Cell;
use std::fmt::Display;
use std::pin::{Pin, pin};
use std::rc::Rc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::budget::{Budget, Interrupted};

/// Claims below this are as good as free, and go in the order of entry.
const FREE: f64 = 3e5;
/// A method without a reliable forecast claims at most these multiples of what it has had, and of what its rivals have.
/// A direct method thus starts when the others together have spent about half of its cost without an end in sight.
const PATIENCE: [f64; 2] = [2.0, 1.5];

pub struct Pace {
    spent: Cell<f64>,
    /// The part of that which went into setting up.
    prepared: Cell<f64>,
    /// What the rivals had spent when this turn began.
    rivals: Cell<f64>,
    /// The turn ends when this much is spent.
    until: Cell<f64>,
    claim: Cell<f64>,
}

async fn pause() {
    let mut paused = false;
    std::future::poll_fn(|_| if std::mem::replace(&mut paused, true) { Poll::Ready(()) } else { Poll::Pending }).await;
}

impl Pace {
    fn new() -> Self {
        Self {
            spent: 0.0.into(),
            prepared: 0.0.into(),
            rivals: 0.0.into(),
            until: f64::INFINITY.into(),
            claim: 0.0.into(),
        }
    }

    /// Runs a method that has no rival.
    pub fn alone<T>(method: impl AsyncFnOnce(&Self) -> T) -> T {
        let pace = Self::new();
        let mut method = pin!(method(&pace));
        loop {
            if let Poll::Ready(value) = method.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
                return value;
            }
        }
    }

    pub fn spent(&self) -> f64 {
        self.spent.get()
    }

    /// The claim that goes with a forecast from the progress so far. One that keeps promising the end loses its turn.
    pub fn hedged(&self, forecast: f64) -> f64 {
        // A newcomer is not held to account for its setting up, nor for all that came before it.
        let own = self.spent() - self.prepared.get();
        forecast.min(PATIENCE[0] * own + PATIENCE[1] * self.rivals.get().min(2.0 * own)).max(own / 4.0)
    }

    /// Counts work that is done once, and says nothing of the method's progress.
    pub fn prepare(&self, work: f64) {
        self.prepared.set(self.prepared.get() + work);
        self.count(work);
    }

    /// Counts work that has been done.
    pub fn count(&self, work: f64) {
        self.spent.set(self.spent() + work);
    }

    /// Counts work, and pauses if the turn is over.
    pub async fn spend(&self, work: f64, claim: f64) {
        self.count(work);
        if self.spent() >= self.until.get() {
            self.claim.set(claim);
            pause().await;
        }
    }

    /// Waits until no rival claims less. For work that cannot pause.
    pub async fn announce(&self, claim: f64, budget: &Budget) -> Result<(), Interrupted> {
        self.claim.set(claim);
        pause().await;
        budget.poll()
    }
}

type Running<'a, T> = Pin<Box<dyn Future<Output = Result<Option<T>, Interrupted>> + 'a>>;

struct Entrant<'a, T> {
    name: String,
    pace: Rc<Pace>,
    running: Running<'a, T>,
    time: Duration,
}

pub struct Race<'a, T>(Vec<Entrant<'a, T>>);

impl<T> Default for Race<'_, T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<'a, T> Race<'a, T> {
    /// A method gives `None` if it has nothing to show. At the time limit it gives what it has proved so far.
    pub fn enter(
        &mut self,
        name: impl Display,
        method: impl AsyncFnOnce(&Pace) -> Result<Option<T>, Interrupted> + 'a,
    ) {
        let (name, pace) = (name.to_string(), Rc::new(Pace::new()));
        let own = pace.clone();
        self.0.push(Entrant { name, pace, running: Box::pin(async move { method(&own).await }), time: Duration::ZERO });
    }

    /// Passes on each method's result until one `is_enough`. An error is why no method had a result.
    pub fn run(mut self, mut is_enough: impl FnMut(T) -> bool) -> Result<(), Interrupted> {
        let (mut outcome, mut has_result) = (Ok(()), false);
        let claim = |entrant: &Entrant<T>| entrant.pace.claim.get().max(FREE);
        while let Some(next) = (0..self.0.len()).min_by(|&a, &b| claim(&self.0[a]).total_cmp(&claim(&self.0[b]))) {
            let all: f64 = self.0.iter().map(|entrant| entrant.pace.spent()).sum();
            let (Entrant { name, pace, running, time }, started) = (&mut self.0[next], Instant::now());
            let (before, claimed) = (pace.spent(), pace.claim.get());
            pace.rivals.set(all - before);
            pace.until.set(before + (before / 8.0).max(FREE));
            let poll = running.as_mut().poll(&mut Context::from_waker(Waker::noop()));
            *time += started.elapsed();
            if before == 0.0 && pace.spent() > 0.0 {
                tracing::info!("{name}: expects the least work, {claimed:.1e} operations");
            }
            let Poll::Ready(result) = poll else { continue };
            let entrant = self.0.remove(next);
            match result.map(|found| found.map(&mut is_enough)) {
                Err(Interrupted::Cancelled) => return Err(Interrupted::Cancelled),
                Err(error) => {
                    entrant.log(&error);
                    outcome = if outcome == Err(Interrupted::Time) { outcome } else { Err(error) };
                }
                Ok(None) => entrant.log("gave up"),
                Ok(Some(true)) => {
                    entrant.log("solved");
                    self.0.iter().filter(|rival| rival.pace.spent() > 0.0).for_each(|rival| rival.log("overtaken"));
                    return Ok(());
                }
                Ok(Some(false)) => {
                    entrant.log("wider than asked");
                    has_result = true;
                }
            }
        }
        if has_result { Ok(()) } else { outcome }
    }
}

impl<T> Entrant<'_, T> {
    fn log(&self, end: impl Display) {
        let (name, work, milliseconds) = (&self.name, self.pace.spent(), 1e3 * self.time.as_secs_f64());
        tracing::info!("{name} took {work:.1e} operations and {milliseconds:.1} ms: {end}");
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The winner among an iteration that needs `steps` without showing progress and a direct method, and the steps taken.
    fn race(steps: u32, direct: f64) -> (&'static str, u32) {
        let (taken, mut winner, mut race) = (Cell::new(0), "", Race::default());
        race.enter("direct", async |pace| {
            pace.announce(direct * 1e6, &Budget::default()).await.map(|()| Some("direct"))
        });
        race.enter("iteration", async |pace| {
            while taken.replace(taken.get() + 1) < steps {
                pace.spend(1e6, pace.hedged(f64::INFINITY)).await;
            }
            Ok(Some("iteration"))
        });
        race.run(|name| std::mem::replace(&mut winner, name).is_empty()).unwrap();
        (winner, taken.get())
    }

    #[test]
    fn a_direct_method_starts_when_half_its_cost_is_spent() {
        assert_eq!(race(400, 1000.0).0, "iteration");
        assert!(matches!(race(100_000, 1000.0), ("direct", 500..=570)));
    }
}
