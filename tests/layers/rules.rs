//! The rules on who may use whom, and on the size of folders. Each gives its breaches in words.

use std::collections::{BTreeMap, BTreeSet};

use crate::modules::{Crate, Sources};
use crate::uses::{Pairs, Uses};

const ENGINE: [&str; 3] = ["numeric", "space", "check"];
const MOST_FILES: usize = 12;

/// The names in the first column of the first table under a heading.
pub fn table<'a>(page: &'a str, heading: &str) -> Vec<&'a str> {
    let section = page.lines().skip_while(|line| line.strip_prefix("## ") != Some(heading)).skip(1);
    let rows = section.take_while(|line| !line.starts_with("## ")).skip_while(|line| !line.starts_with("|-")).skip(1);
    let names =
        rows.take_while(|line| line.starts_with('|')).filter_map(|row| row.strip_prefix("| `")?.split('`').next());
    names.map(|name| name.trim_end_matches('/')).collect()
}

fn layer(file: &str) -> &str {
    file.split(['/', '.']).next().unwrap_or(file)
}

/// The folders that hold a file, the outermost first.
fn folders(file: &str) -> impl Iterator<Item = &str> {
    file.match_indices('/').map(|(at, _)| &file[..at])
}

fn engine_folders<'a>(files: impl Iterator<Item = &'a String>) -> BTreeSet<&'a str> {
    files.filter(|file| ENGINE.contains(&layer(file))).flat_map(|file| folders(file)).collect()
}

/// `lib.rs` comes after all layers.
pub fn layer_order(within: &Crate, layers: &[&str]) -> Vec<String> {
    let declared: BTreeSet<_> =
        within.modules.values().filter(|module| module.file != "lib.rs").map(|module| layer(&module.file)).collect();
    let listed = BTreeSet::from_iter(layers.iter().copied());
    let rank = |file: &str| layers.iter().position(|&name| name == layer(file)).unwrap_or(layers.len());
    let upward = Uses::of(within).named.into_iter().filter(|(from, to)| rank(to) > rank(from));
    (declared.symmetric_difference(&listed).map(|name| format!("the table and lib.rs disagree on {name}")))
        .chain(within.splices.iter().cloned())
        .chain(upward.map(|(from, to)| format!("{from} uses the later {to}")))
        .collect()
}

/// A shortest circle through each node that is on one, unless an earlier circle has that node.
fn circles(pairs: &Pairs) -> Vec<String> {
    let mut next = BTreeMap::<&str, Vec<&str>>::new();
    pairs.iter().for_each(|(from, to)| next.entry(from).or_default().push(to));
    let mut found = Vec::<Vec<&str>>::new();
    for &start in next.keys() {
        let (mut ways, mut seen) = (std::collections::VecDeque::from([vec![start]]), BTreeSet::new());
        while let Some(way) = ways.pop_front().filter(|_| !found.iter().any(|circle| circle.contains(&start))) {
            for &to in next.get(way[way.len() - 1]).into_iter().flatten().filter(|&&to| seen.insert(to)) {
                let longer = [&way[..], &[to]].concat();
                if to == start { found.push(longer) } else { ways.push_back(longer) }
            }
        }
    }
    found.iter().map(|circle| circle.join(" -> ")).collect()
}

pub fn file_circles(within: &Crate) -> Vec<String> {
    circles(&Uses::of(within).defining)
}

pub fn folder_circles(within: &Crate) -> Vec<String> {
    let siblings = |(from, to): &(String, String)| {
        folders(from).zip(folders(to)).find(|(a, b)| a != b).map(|(a, b)| (a.to_owned(), b.to_owned()))
    };
    circles(&Uses::of(within).defining.iter().filter_map(siblings).collect())
}

pub fn folder_shapes(sources: &Sources) -> Vec<String> {
    let mut faults = Vec::new();
    for folder in engine_folders(sources.keys()) {
        let count = sources.keys().filter(|file| folders(file).last() == Some(folder)).count();
        if count > MOST_FILES {
            faults.push(format!("{folder} has {count} files"));
        }
        if !sources.get(&format!("{folder}/mod.rs")).is_some_and(|text| text.starts_with("//!")) {
            faults.push(format!("{folder} has no mod.rs that starts with a `//!` comment"));
        }
    }
    faults
}

/// A folder of tests need not be listed.
pub fn folder_order(sources: &Sources, within: &Crate, listed: &[&str]) -> Vec<String> {
    let (all, built) = (engine_folders(sources.keys()), engine_folders(within.modules.values().map(|m| &m.file)));
    let unlisted = built.iter().filter(|folder| folder.contains('/') && !listed.contains(folder));
    let mut faults: Vec<_> = unlisted.map(|folder| format!("{folder} is not in the table")).collect();
    faults.extend(listed.iter().filter(|folder| !all.contains(*folder)).map(|folder| format!("{folder} is no folder")));
    let rank = |file: &str| listed.iter().position(|&folder| folders(file).last() == Some(folder));
    for (from, to) in Uses::of(within).defining {
        let is_nested = folders(&from).zip(folders(&to)).all(|(a, b)| a == b);
        if !is_nested && rank(&from).zip(rank(&to)).is_some_and(|(own, other)| other > own) {
            faults.push(format!("{from} uses {to}, whose folder is listed later"));
        }
    }
    faults
}
