//! The choice between the symbolic and the explicit engine.

use super::effort::Effort;
use crate::budget::Interrupted;
use crate::check::Engine;
use crate::check::cache::Choice;
use crate::check::outcome::Note;
use crate::log;
use crate::space::common::EngineError;

/// Under `Auto`, tries the symbolic engine and then the explicit one, first briefly and then as long as allowed.
pub fn choose<T>(
    asked: Engine,
    effort: Effort,
    mut make: impl FnMut(Engine, Effort) -> Result<T, EngineError>,
) -> Result<(T, Choice), EngineError> {
    let mut make = |engine, effort, why: &str| {
        log::attempt(format_args!("the {engine} engine"), why, || make(engine, effort), |_| "explored".to_owned())
    };
    if asked != Engine::Auto {
        return Ok((make(asked, Effort::Unlimited, "asked for")?, Choice { engine: asked, reason: None }));
    }
    let (mut reason, mut last) = (None::<EngineError>, None);
    for round in [Effort::Short, effort].into_iter().take(if effort == Effort::Short { 1 } else { 2 }) {
        for (engine, why) in [(Engine::Symbolic, "the first choice"), (Engine::Explicit, "the symbolic one gave up")] {
            // A long search marking by marking is for nets that the diagram does not take, not for those it finds large.
            let large = matches!(
                reason,
                Some(
                    EngineError::TooLarge { .. }
                        | EngineError::Growing { .. }
                        | EngineError::Interrupted(Interrupted::Time)
                )
            );
            let hopeless = engine == Engine::Explicit && large && round == Effort::Long;
            match make(engine, if hopeless { Effort::Medium } else { round }, why) {
                Ok(value) => {
                    let reason =
                        reason.filter(|_| engine == Engine::Explicit).map(|error| Note::NotSymbolic(error.into()));
                    return Ok((value, Choice { engine, reason }));
                }
                Err(
                    error @ (EngineError::Invalid(_)
                    | EngineError::Unbounded(_)
                    | EngineError::Interrupted(Interrupted::Cancelled)),
                ) => return Err(error),
                Err(error) if engine == Engine::Symbolic => reason = Some(error),
                Err(error) => last = Some(error),
            }
        }
    }
    // The symbolic engine knows more of the size, unless it did not take the net at all.
    let telling = reason.filter(|reason| {
        !matches!(reason, EngineError::Unsupported(_))
            && !matches!(
                (reason, &last),
                (
                    EngineError::TooLarge { .. } | EngineError::Interrupted(Interrupted::Time),
                    Some(EngineError::Growing { .. })
                )
            )
    });
    Err(telling.or(last).unwrap_or(EngineError::Interrupted(Interrupted::Time)))
}
