//! Follows each path to the file that defines what it names. A call of a method spells no path, and is not seen.

use std::collections::BTreeSet;

use crate::modules::{Crate, Import, Segments};

/// Pairs of a file and one that it uses.
pub type Pairs = BTreeSet<(String, String)>;

#[derive(Default)]
pub struct Uses {
    /// With the file of the definition, past all re-exports.
    pub defining: Pairs,
    /// Also with each module that a path goes through.
    pub named: Pairs,
}

#[derive(Clone, PartialEq)]
enum Target {
    Module(Segments),
    /// Some item of this module.
    Item(Segments),
}

impl Target {
    fn module(&self) -> &Segments {
        let (Self::Module(module) | Self::Item(module)) = self;
        module
    }
}

struct Search<'a> {
    within: &'a Crate,
    /// The names that are being looked up, since globs may go round.
    open: Vec<(Segments, String)>,
}

impl Search<'_> {
    /// What a path leads to after each of its segments. Another crate's path leads to nothing.
    fn steps(&mut self, from: &Segments, path: &[String]) -> Vec<Vec<Target>> {
        let mut steps = vec![match path[0].as_str() {
            "self" => vec![Target::Module(from.clone())],
            "super" => self.step(&Target::Module(from.clone()), "super"),
            first if first == "crate" || self.within.aliases.contains(first) => vec![Target::Module(Vec::new())],
            first => Some(self.lookup(from, first)).filter(|all| !all.is_empty()).unwrap_or_else(|| self.macros(first)),
        }];
        for segment in &path[1..] {
            // A module and a function may share a name, and only the module has members.
            let last = steps.last_mut().expect("the first step is there");
            if last.iter().any(|target| matches!(target, Target::Module(_))) {
                last.retain(|target| matches!(target, Target::Module(_)));
            }
            let next = last.iter().flat_map(|target| self.step(target, segment)).collect();
            steps.push(next);
        }
        steps
    }

    fn end(&mut self, from: &Segments, path: &[String]) -> Vec<Target> {
        self.steps(from, path).pop().unwrap_or_default()
    }

    fn step(&mut self, from: &Target, segment: &str) -> Vec<Target> {
        let Target::Module(module) = from else { return vec![from.clone()] };
        match segment {
            "self" => vec![from.clone()],
            "super" => Vec::from_iter(module.split_last().map(|(_, parent)| Target::Module(parent.to_vec()))),
            _ => [self.lookup(module, segment), self.macros(segment)]
                .into_iter()
                .find(|all| !all.is_empty())
                .unwrap_or_else(|| vec![Target::Item(module.clone())]),
        }
    }

    /// `#[macro_use]` and `#[macro_export]` make a macro known without an import.
    fn macros(&self, name: &str) -> Vec<Target> {
        let defining =
            self.within.modules.iter().filter(|(_, module)| name.ends_with('!') && module.items.contains(name));
        defining.map(|(at, _)| Target::Item(at.clone())).collect()
    }

    fn lookup(&mut self, at: &Segments, name: &str) -> Vec<Target> {
        let (module, key) = (&self.within.modules[at], (at.clone(), name.to_owned()));
        let child = [&at[..], &[name.to_owned()]].concat();
        let mut found = Vec::from_iter(self.within.modules.contains_key(&child).then_some(Target::Module(child)));
        found.extend(module.items.contains(name).then(|| Target::Item(at.clone())));
        if self.open.contains(&key) {
            return found;
        }
        self.open.push(key);
        let bare = name.trim_end_matches('!');
        let named: Vec<_> = module.imports.iter().filter(|import| import.name.as_deref() == Some(bare)).collect();
        for import in &named {
            let mut path = import.path.clone();
            *path.last_mut().expect("an import has a segment") += &name[bare.len()..];
            found.extend(self.end(at, &path));
        }
        if found.is_empty() && named.is_empty() {
            for glob in module.imports.iter().filter(|import| import.name.is_none() && import.path[0] != name) {
                for target in self.end(at, &glob.path) {
                    if let Target::Module(other) = target {
                        found.extend(self.lookup(&other, name));
                    }
                }
            }
            if found.is_empty() && module.generated.contains(name) {
                found.push(Target::Item(at.clone()));
            }
        }
        self.open.pop();
        found
    }
}

impl Uses {
    pub fn of(within: &Crate) -> Self {
        let (mut uses, mut search) = (Self::default(), Search { within, open: Vec::new() });
        for (at, module) in &within.modules {
            let pair = |target: &Target| (module.file.clone(), within.modules[target.module()].file.clone());
            let imports = module.imports.iter().map(|import| (&import.path, Some(import)));
            for (path, import) in imports.chain(module.paths.iter().map(|path| (path, None))) {
                let mut steps = search.steps(at, path);
                let mut ends = steps.pop().unwrap_or_default();
                ends.retain(|target| match import {
                    Some(Import { is_public, .. }) => !(*is_public && target.module().starts_with(at)),
                    // Outside an import, a word like a module's name is something else.
                    None => matches!(target, Target::Item(_)),
                });
                uses.defining.extend(ends.iter().map(pair));
                let passed = steps.iter().flatten().filter(|target| !at.starts_with(target.module()));
                uses.named.extend(passed.chain(&ends).map(pair));
            }
        }
        uses.defining.retain(|(from, to)| from != to);
        uses
    }
}
