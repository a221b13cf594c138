//! Lets the methods race on a linear system. All that they prove narrows one enclosure.

use super::absorption::{ABSORPTION_VECTORS, Absorption};
use super::contest::{Asked, Contest};
use super::mean::{Average, LongRun, MEAN_VECTORS};
use super::renewal;
use crate::budget::{Budget, Interrupted};
use crate::numeric::enclosure::{Accuracy, Enclosures, NEGLIGIBLE_VALUE};
use crate::numeric::matrix::vector;
use crate::numeric::method::{Method, Race, Solved};

/// Enclosures for all states. They may be wider than asked, if no method could do better or the time ran out.
pub fn solve_absorption<'a>(
    problem: &Absorption,
    guess: Option<&[f64]>,
    accuracy: &Accuracy,
    asked: impl Into<Asked<'a>>,
    budget: &Budget,
) -> Result<Solved<Enclosures>, Interrupted> {
    if !problem.active.contains(&true) {
        return Ok(Solved::trivial(problem.plain_bounds()));
    }
    let contest = &Contest::new(problem.chain, problem.active, asked.into());
    let mut race = Race::default();
    if contest.eliminates() {
        race.enter(Method::ELIMINATION, async |pace| {
            Ok(Some(Solved::proved(problem.eliminate(contest, accuracy, pace, budget).await?, Method::ELIMINATION)))
        });
    }
    for method in contest.iterations() {
        race.enter(method, async move |pace| {
            let (proposer, _room) = contest.proposer(method, ABSORPTION_VECTORS, pace, budget).await?;
            Ok(Some(Solved::proved(problem.iterate(&proposer, guess, accuracy, pace, budget).await?, method.into())))
        });
    }
    if contest.asked.is_none() {
        race.enter("renewal", async |pace| renewal::absorption(problem, contest, accuracy, pace, budget).await);
    }
    let (mut best, mut kept) = (None::<Solved<Enclosures>>, None);
    race.run(|found| {
        kept.get_or_insert_with(|| budget.count(problem.chain.vector_bytes(2)));
        let Some(old) = best.take() else { return accuracy.excess(&best.insert(found).value) <= 1.0 };
        let method =
            if accuracy.excess(&found.value) < accuracy.excess(&old.value) { found.method } else { old.method };
        accuracy.excess(&best.insert(Solved { method, ..found.map(|new| new.meet(&old.value)) }).value) <= 1.0
    })?;
    Ok(best.unwrap_or_else(|| Solved::trivial(problem.plain_bounds())))
}

/// The enclosure may be wider than asked, if no method could do better or the time ran out.
pub fn solve_long_run<'a>(
    problem: &LongRun,
    guess: Option<&[f64]>,
    accuracy: &Accuracy,
    asked: impl Into<Asked<'a>>,
    budget: &Budget,
) -> Result<Solved<Average>, Interrupted> {
    let (value, relative) = (vector::range_among(problem.reward, problem.active), accuracy.relative);
    // A constant reward needs no solver, which would leave the guess as its bias.
    if value.relative_radius() <= relative {
        return Ok(Solved::trivial(Average { value, bias: Some(vec![0.0; problem.active.len()]) }));
    }
    let contest = &Contest::new(problem.chain, problem.active, asked.into());
    let mut race = Race::default();
    if contest.eliminates() {
        race.enter(Method::ELIMINATION, async |pace| {
            Ok(Some(Solved::proved(problem.eliminate(contest, relative, pace, budget).await?, Method::ELIMINATION)))
        });
    }
    for method in contest.iterations() {
        race.enter(method, async move |pace| {
            let (proposer, _room) = contest.proposer(method, MEAN_VECTORS, pace, budget).await?;
            Ok(Some(Solved::proved(problem.iterate(&proposer, guess, accuracy, pace, budget).await?, method.into())))
        });
    }
    if contest.asked.is_none() {
        race.enter("renewal", async |pace| renewal::long_run(contest, problem.reward, relative, pace, budget).await);
    }
    let (mut best, mut kept) = (Solved::trivial(Average { value, bias: None }), None);
    race.run(|found| {
        kept.get_or_insert_with(|| budget.count(problem.chain.vector_bytes(1)));
        let (old, new) = (best.value.value, found.value.value);
        if best.method.is_none() || new.high - new.low < old.high - old.low {
            best = found;
        }
        best.value.value = old.meet(new);
        best.value.value.relative_radius() <= relative || best.value.value.high < NEGLIGIBLE_VALUE
    })?;
    Ok(best)
}
