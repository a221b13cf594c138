//! The token game.

use std::collections::HashMap;

use super::Analysis;
use crate::model::{MAX_TOKENS, Tokens, TransitionId};

/// A marking in the token game.
pub struct Turn {
    pub marking: Vec<Tokens>,
    /// With their rates, weights or delays.
    pub firable: Vec<(TransitionId, f64)>,
    pub vanishing: bool,
}

/// Fires `transition`, if one is given, in `marked`, or else in the initial marking. A place not named there is empty.
pub fn play(
    analysis: &Analysis,
    marked: Option<&HashMap<String, Tokens>>,
    transition: Option<&str>,
) -> Result<Turn, String> {
    let (net, rules) = (analysis.instance.net()?, analysis.rules()?);
    let mut marking = if marked.is_some() { vec![0; net.places.len()] } else { rules.initial.clone() };
    let places: HashMap<_, _> = net.places.iter().enumerate().map(|(index, place)| (&place.name, index)).collect();
    for (name, &tokens) in marked.into_iter().flatten() {
        let index = *places.get(name).ok_or_else(|| format!("there is no place named {name}"))?;
        marking[index] =
            Some(tokens).filter(|&t| t <= MAX_TOKENS).ok_or_else(|| format!("{name} has too many tokens"))?;
    }
    let mut firable = Vec::new();
    let mut vanishing = rules.firable(&marking, &mut firable).map_err(|fault| fault.describe(net))?;
    if let Some(name) = transition {
        let found = firable.iter().find(|(id, _)| net.transitions[id.index()].name == name);
        let (id, _) =
            found.ok_or_else(|| format!("{name} cannot fire in the marking ({})", net.show_marking(&marking)))?;
        let fired = rules.rule(*id).fire(&mut marking).and_then(|()| rules.firable(&marking, &mut firable));
        vanishing = fired.map_err(|fault| fault.describe(net))?;
    }
    Ok(Turn { marking, firable, vanishing })
}
