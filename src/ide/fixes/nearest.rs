//! The names that a misspelt one may have been meant to be.

use std::borrow::Cow;

const MOST: usize = 3;

/// How far `typed` is from `name`, in hundredths of a slip of the finger; `None` if too far to be a slip.
fn distance(typed: &str, name: &str) -> Option<usize> {
    let (low_typed, low_name) = (lower(typed), lower(name));
    let (short, long) = (typed.len().min(name.len()), typed.len().max(name.len()));
    if low_typed == low_name {
        return Some(10 + strsim::hamming(typed, name).unwrap_or(0).min(20));
    } else if low_typed.bytes().filter(|&c| c != b'_').eq(low_name.bytes().filter(|&c| c != b'_')) {
        return Some(40);
    }
    let part = (typed.len() >= 2 && long <= 4 * short).then(|| match () {
        () if low_name.ends_with(&*low_typed) => Some(110 + long - short),
        () if low_name.starts_with(&*low_typed) => Some(120 + long - short),
        () if name.len() >= 3
            && name.len() >= 2 * (long - short)
            && (low_typed.ends_with(&*low_name) || low_typed.starts_with(&*low_name)) =>
        {
            Some(170 + long - short)
        }
        () => None,
    });
    let allowed = (long / 3).clamp(1, 3);
    let slips = (long - short <= allowed).then(|| strsim::osa_distance(&low_typed, &low_name));
    let edited = slips.filter(|&slips| slips <= allowed).map(|slips| {
        let letters = |text: &str, repeats: bool| {
            let mut letters: Vec<_> = text.chars().collect();
            if repeats {
                letters.sort_unstable()
            } else {
                letters.dedup()
            }
            letters
        };
        // Swapping, doubling or dropping a letter is likelier than hitting another, and numbers are seldom mistyped.
        let kind = match () {
            () if letters(typed, true) == letters(name, true) => 0,
            () if letters(typed, false) == letters(name, false) => 10,
            () if typed.len() < name.len() => 20,
            () => 30,
        };
        let digits = |text: &str| text.chars().filter(char::is_ascii_digit).collect::<String>();
        let case = strsim::osa_distance(typed, name).saturating_sub(slips).min(3);
        100 * slips - 40 + kind + 3 * case + 5 * usize::from(digits(typed) != digits(name))
    });
    edited.into_iter().chain(part.flatten()).min()
}

/// The best candidates in order, and whether the first is the one clear answer. Each candidate comes with a penalty
/// of a few points, which breaks ties.
pub fn nearest<'a>(typed: &str, candidates: impl Iterator<Item = (&'a str, usize)>) -> (Vec<&'a str>, bool) {
    let candidates = candidates.filter(|(name, _)| *name != typed && name.len().max(typed.len()) <= 200);
    let mut ranked: Vec<_> =
        candidates.filter_map(|(name, extra)| Some((distance(typed, name)? + extra, name))).collect();
    ranked.sort_by_key(|&(distance, _)| distance);
    let mut names = Vec::new();
    for &(_, name) in &ranked {
        if names.len() < MOST && !names.contains(&name) {
            names.push(name);
        }
    }
    // Another number, or another letter in a short name, may well stand for something not yet declared.
    let clear = ranked.first().is_some_and(|&(best, name)| {
        let same_number = typed.chars().filter(char::is_ascii_digit).eq(name.chars().filter(char::is_ascii_digit));
        let alone = ranked.iter().all(|&(distance, other)| other == name || distance >= best + 110);
        alone && same_number && (best < 50 && typed.len() > 1 || best < 110 && typed.len() >= 5)
    });
    (names, clear)
}

fn lower(name: &str) -> Cow<'_, str> {
    if name.bytes().all(|c| c.is_ascii() && !c.is_ascii_uppercase()) { name.into() } else { name.to_lowercase().into() }
}
