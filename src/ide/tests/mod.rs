//! Each feature on a short text, in which `$` marks the cursor.

mod assist;
mod diagnostics;
mod fixes;
mod models;

use std::path::PathBuf;
use std::sync::Arc;

use super::results::Results;
use super::sheet::Sheet;
use super::{Analysis, Findings, Workspace, hover};
use crate::budget::Budget;
use crate::check::Options;
use crate::syntax::Diagnostic;

const MACHINE: &str = "spn [machine] {
constants:
  // How often it breaks.
  double fail_rate = 0.5;
  int N = 2 * 2;
places:
  working = N;
  broken = 0;
transitions:
  fail : : [working - 1] & [broken + 1] : MassAction(fail_rate);
  repair : : [broken - 1] & [working + 1] : 2;
}
rewards [cost] { broken > 0 : 3; }
";

const COLOURED: &str = "colspn [ring] {
constants:
  double hop = 2;
colorsets:
  enum Node = {left, right};
variables:
  Node : x;
colorfunctions:
  bool first(Node which) { which = left };
places:
  Node here = 1`left;
  Node seen = 0`all;
transitions:
  move : : [here - {x}] & [here + {+x}] & [seen + {x}] : MassAction(hop);
}
";

/// Open files in a folder that does not exist.
pub struct Files {
    workspace: Workspace,
    cursor: u32,
}

fn path(name: &str) -> PathBuf {
    PathBuf::from("/no/such/folder").join(name)
}

impl Files {
    pub fn new(files: &[(&str, &str)]) -> Self {
        let mut workspace = Workspace::default();
        files.iter().for_each(|(name, text)| workspace.open(&path(name), text.replacen('$', "", 1).into(), None));
        Self { workspace, cursor: files.iter().find_map(|(_, text)| text.find('$')).unwrap_or(0) as u32 }
    }

    /// A net alone, or properties beside [`MACHINE`], with the file's name.
    fn of(text: &str) -> (Self, &'static str) {
        match text.lines().next().is_some_and(|line| line.contains("pn [")) {
            true => (Self::new(&[("m.andl", text)]), "m.andl"),
            false => (Self::new(&[("m.andl", MACHINE), ("p.csrl", text)]), "p.csrl"),
        }
    }

    fn analysis(&self, name: &str) -> Arc<Analysis> {
        let analysis = self.workspace.analysis(&path(name)).unwrap();
        if let Some(net) = analysis.intact_net() {
            analysis.findings.get_or_init(|| Arc::new(Findings::of(net, &Budget::default())));
        }
        analysis
    }

    pub fn diagnostics(&self, name: &str) -> Vec<Diagnostic> {
        super::diagnostics::diagnostics(&self.workspace, &self.analysis(name))
    }

    fn sheet(&self, name: &str) -> Sheet {
        Sheet::new(&self.analysis(name), self.analysis(name), &Options::default())
    }

    fn hover(&self, name: &str, results: &Results) -> String {
        hover::hover(&self.analysis(name), &self.sheet(name), results, &[], self.cursor).unwrap().1
    }
}

/// `text` with its first `old` replaced, which must be there.
fn with(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "no {old}");
    text.replacen(old, new, 1)
}
