//! Widens the window until the value is as tight as asked, or has settled.

use super::beyond::Rim;
use super::certificates::{Certificate, Certificates, nested};
use super::round::{Guess, Hints, Round};
use crate::budget::{Interrupted, Resource};
use crate::check::Engine;
use crate::check::cache::{Cache, Choice, Ctmc};
use crate::check::csl::{Context, Plain, Sought, initial_value, refuse_bad_times};
use crate::check::explore::{Effort, Explorer, Refusals};
use crate::check::outcome::{Computed, Derived, UNDERFLOW};
use crate::model::{Expr, Horizon, Interval, Query, Tokens};
use crate::numeric::enclosure::Accuracy;
use crate::numeric::matrix::vector;
use crate::numeric::method::Doubt;
use crate::space::common::{EngineError, Model, Tangible, VanishingResolver};
use crate::space::open::{Faces, Window};

/// A face is moved if the chance of passing it is at least this share of the greatest.
const BLAME: f64 = 0.01;
/// With more faces than this, asking each costs more than moving all.
const ASKED_FACES: usize = 8;
/// Past so many states, a face moves by half of the box's width and not by all of it.
const LARGE: usize = 20_000;
/// No value has settled on fewer states.
const LEAST_STATES: usize = 2000;
/// Guesses that are still not plausible on so many states are given up, unless the net is known to escape; then sooner.
const HOPELESS: usize = 50_000;
/// So many windows in a row without a common home show several endless classes.
const SPLITS: usize = 5;
/// On a net that escapes, a value that gains this factor on each of the last windows has no limit in sight.
const RISE: f64 = 1.3;
const RISES: usize = 4;
/// A wider range than this is no better than a simulation.
const USEFUL: f64 = 0.01;

const TRUNCATED: Choice = Choice { engine: Engine::Truncated, reason: None };

struct Search<'a> {
    cx: &'a Context<'a>,
    query: &'a Query,
    /// Past the markings in which this fails, the value does not depend on the net.
    waiting: Expr,
    bounds: Vec<Option<Tokens>>,
}

/// What one window gave.
struct Step {
    found: Derived<Interval>,
    guess: Option<Guess>,
    is_split: bool,
    states: usize,
    /// The faces that the rim lies behind.
    met: Vec<bool>,
    /// The faces to move next; none if the rim is not reached.
    blamed: Vec<bool>,
}

fn is_tight(value: Interval, accuracy: &Accuracy) -> bool {
    value.relative_radius() <= accuracy.relative || value.abs().high < UNDERFLOW / 1e3
}

/// Runs `work` as if `chain` were all of `model`.
fn on_chain<T>(
    cx: &Context,
    model: &Model,
    chain: Box<dyn Tangible>,
    work: impl FnOnce(Context) -> Result<T, EngineError>,
) -> Result<T, EngineError> {
    let (cache, refusals, limits) = (&Cache::default(), &Refusals::default(), &cx.budget());
    cache.keep_ctmc(Ctmc::new(model, chain, TRUNCATED, Engine::Truncated, limits)?);
    let explorer = &Explorer::new(model, cache, refusals, Engine::Truncated, cx.explorer.effort, cx.options.timeout);
    work(Context { explorer, limits, upcoming: &[], ..*cx })
}

impl<'a> Search<'a> {
    fn new(cx: &'a Context, query: &'a Query) -> Self {
        let waiting = Plain::of(query).and_then(|plain| plain.waiting()).unwrap_or(Expr::ONE);
        Self { cx, query, waiting, bounds: cx.explorer.model.bounds() }
    }

    fn explore(&self, faces: &Faces, sought: Sought) -> Result<Window, EngineError> {
        let (Explorer { model, effort, .. }, budget) = (self.cx.explorer, &self.cx.budget());
        // A complement only adds digits to a value that is known.
        let effort = if sought == Sought::Value { *effort } else { Effort::Short };
        faces.explore(model, &self.waiting, effort.window_states(self.cx.options.timeout), budget)
    }

    /// The faces that the runs which matter pass most.
    fn blame(&self, round: &Round, passed: &[Option<usize>], met: &[bool]) -> Result<Vec<bool>, EngineError> {
        let way = round
            .hints
            .way
            .take()
            .filter(|_| (2..=ASKED_FACES).contains(&vector::count(met)) && nested(self.query).len() == 1);
        let Some((way, starts)) = way else { return Ok(met.to_vec()) };
        let accuracy = &Accuracy { focus: Some(&starts), ..*round.accuracy };
        let mut chances = vec![0.0; met.len()];
        for face in vector::members(met) {
            let ends = passed.iter().map(|own| f64::from(*own == Some(face))).collect();
            chances[face] = round.leak(&way, ends, accuracy)?.peek().range().high;
        }
        let most = vector::range(&chances).high;
        Ok(met.iter().zip(chances).map(|(&met, chance)| met && chance >= BLAME * most).collect())
    }

    fn step(
        &self,
        faces: &Faces,
        certificates: &Certificates,
        sought: Sought,
        accuracy: Accuracy,
    ) -> Result<Step, EngineError> {
        let Window { model, chain, passed } = self.explore(faces, sought)?;
        let rim = &Rim { rim: passed.iter().map(Option::is_some).collect(), certificates, hints: Hints::default() };
        on_chain(self.cx, &model, Box::new(chain), |cx| {
            let cx = &Context { beyond: rim.rim.contains(&true).then_some(rim), ..cx };
            let (found, states) = (initial_value(cx, self.query, sought, accuracy)?, passed.len());
            tracing::info!("a window of {states} markings gives {:e} to {:e}", found.peek().low, found.peek().high);
            let round = &Round { env: &cx.env()?, rim: &rim.rim, hints: &rim.hints, accuracy: &accuracy };
            let is_done = is_tight(*found.peek(), &accuracy) || cx.limits.poll().is_err();
            let (guess, met) =
                (rim.hints.guess.get(), Vec::from_iter((0..faces.count()).map(|face| passed.contains(&Some(face)))));
            // A guess has only settled if the box has grown on all sides.
            let blamed = if is_done || guess.is_some() { met.clone() } else { self.blame(round, &passed, &met)? };
            Ok(Step { found, guess, is_split: rim.hints.is_split.get(), states, met, blamed })
        })
    }

    /// The value, and the faces of its last window.
    fn run(
        &self,
        certificates: &Certificates,
        sought: Sought,
        accuracy: Accuracy,
    ) -> Result<(Derived<Interval>, Faces), EngineError> {
        let mut faces = Faces::new(self.cx.explorer.model, &self.bounds, certificates.seeds(), self.cx.limits)?;
        let (mut guesses, mut radii, mut last) = (Vec::new(), Vec::new(), None::<(Step, Faces)>);
        let (mut splits, is_unstable) =
            (0, matches!(certificates.of(self.query, sought), Some((_, Certificate::Unstable))));
        let shortfall = loop {
            let step = match self.step(&faces, certificates, sought, accuracy) {
                Err(error) if error.lack().is_some() => break error,
                step => step?,
            };
            self.cx.explorer.stand_in(self.cx.explorer.model.shape, TRUNCATED, step.states);
            let is_late = self.cx.limits.poll().is_err();
            radii.push(step.found.peek().relative_radius());
            if is_tight(*step.found.peek(), &accuracy) {
                return Ok((step.found.aside(), faces));
            } else if !is_late && (!step.blamed.contains(&true) || is_spent(&radii)) {
                return Ok((step.found, faces));
            }
            guesses.extend(step.guess);
            if let Some(value) = settled(&guesses, &accuracy).filter(|_| step.states >= LEAST_STATES) {
                let doubt = Doubt::SettledCaps { states: step.states, range: *step.found.peek() };
                return Ok((step.found.estimated(doubt).map(|_| value), faces));
            }
            splits = if step.is_split { splits + 1 } else { 0 };
            if splits == SPLITS {
                return Err(EngineError::Unsupported("the net has several endless classes of markings".to_owned()));
            }
            let (own, width) = (faces.clone(), |step: &Step| step.found.peek().high - step.found.peek().low);
            let is_hopeless = step.guess.is_some_and(|guess| !guess.is_plausible)
                && step.states >= if is_unstable { LEAST_STATES } else { HOPELESS }
                && guesses.len() >= RISES;
            // The faces that most runs pass need not be those that the value hangs on.
            let is_stalled =
                last.as_ref().is_some_and(|last| width(&step).is_finite() && width(&step) > 0.5 * width(&last.0));
            faces.widen(if is_stalled { &step.met } else { &step.blamed }, if step.states < LARGE { 1.0 } else { 0.5 });
            let is_stuck = faces == own || is_hopeless;
            last = last.filter(|last| width(&last.0) < width(&step)).or(Some((step, own)));
            if is_late || is_stuck {
                break if is_late {
                    Interrupted::Time.into()
                } else {
                    EngineError::given_up("the runs keep leaving the window")
                };
            }
        };
        match last {
            Some((step, faces))
                if shortfall.lack() == Some(Resource::Time) && step.found.peek().abs().high.is_finite() =>
            {
                Ok((step.found, faces))
            }
            Some((step, faces))
                if step.found.peek().relative_radius() <= USEFUL
                    || self.cx.options.engine != Engine::Auto && step.found.peek().relative_radius() < 0.5 =>
            {
                let doubt = Doubt::WideCaps { states: step.states, range: *step.found.peek() };
                Ok((step.found.estimated(doubt), faces))
            }
            Some((step, faces)) if is_unstable && rises(&guesses) => {
                let doubt = Doubt::RisingCaps { states: step.states };
                Ok((step.found.estimated(doubt).map(|_| Interval::point(f64::INFINITY)), faces))
            }
            Some((step, _)) if shortfall.lack() == Some(Resource::Work) => {
                Err(EngineError::given_up(format!("no value was reached on a window of {} markings", step.states)))
            }
            _ => Err(shortfall),
        }
    }

    fn solve(&self, sought: Sought, accuracy: Accuracy) -> Result<(Derived<Interval>, Faces), EngineError> {
        refuse_bad_times(self.query)?;
        let certificates =
            Certificates::new(self.cx.explorer.model, &self.bounds, (self.query, sought), self.cx.limits)?;
        match self.run(&certificates, sought, accuracy) {
            // The exceptions need not be reachable, so a fault among them is none of the net. Or they are too many.
            Err(error)
                if !certificates.seeds().is_empty()
                    && !matches!(error, EngineError::Unsupported(_))
                    && self.cx.limits.poll().is_ok() =>
            {
                tracing::info!("the drift function is of no use: {error}");
                self.run(&Certificates::NONE, sought, accuracy)
            }
            found => found,
        }
    }
}

/// The last guess, if the last three agree.
fn settled(guesses: &[Guess], accuracy: &Accuracy) -> Option<Interval> {
    let [a, b, c] = guesses.last_chunk()?;
    let all = vector::hull(a.value, vector::hull(b.value, c.value));
    (c.is_plausible && all.relative_radius() <= accuracy.relative).then_some(c.value)
}

/// Whether what is left of the width is not the rim's doing, but that of rounding or of a solver.
fn is_spent(radii: &[f64]) -> bool {
    radii.last_chunk().is_some_and(|&[first, _, last]| first <= USEFUL / 100.0 && last > 0.9 * first)
}

fn rises(guesses: &[Guess]) -> bool {
    let rises = |pair: &[Guess]| pair[0].value.low > 0.0 && pair[1].value.low > RISE * pair[0].value.high;
    guesses.last_chunk::<RISES>().is_some_and(|last| last.windows(2).all(rises))
}

/// Like [`initial_value`], for a net that may have no bound.
pub fn value(cx: &Context, query: &Query, sought: Sought, accuracy: Accuracy) -> Computed<Interval> {
    Ok(Search::new(cx, query).solve(sought, accuracy)?.0)
}

/// Runs `work` on the window that gives the query's value. For a value of endless runs, the rim leads back to the start.
pub fn on_last_window<T>(
    cx: &Context,
    query: &Query,
    accuracy: Accuracy,
    work: impl FnOnce(&Context) -> Result<T, EngineError>,
) -> Result<T, EngineError> {
    let search = Search::new(cx, query);
    let (found, faces) = search.solve(Sought::Value, accuracy)?;
    let Window { model, mut chain, passed } = search.explore(&faces, Sought::Value)?;
    if query.is_long_run() || matches!(query, Query::Reward(_, Horizon::Reach(_))) {
        let start = VanishingResolver::new(&model, cx.limits)
            .resolve(&model.rules.initial)?
            .outcomes()
            .map(|(marking, share)| (chain.index_of(marking).unwrap_or(0), share))
            .collect::<Vec<_>>();
        chain = chain.redirected(&Vec::from_iter(passed.iter().map(Option::is_some)), &start);
    }
    on_chain(cx, &model, Box::new(chain), |cx| {
        let own = *initial_value(&cx, query, Sought::Value, accuracy)?.peek();
        if vector::hull(own, *found.peek()).relative_radius() > 10.0 * accuracy.relative {
            return Err(EngineError::Unsupported("the value depends on the runs that leave every window".to_owned()));
        }
        work(&cx)
    })
}
