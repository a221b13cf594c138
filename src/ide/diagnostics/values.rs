//! The warnings that `check` prints: those after which a value is right for the text, and likely not for what was meant.

use std::path::Path;
use std::sync::Arc;

use super::candidates;
use crate::ide::{Analysis, Findings};
use crate::project::{Disk, Instance, Project};
use crate::syntax::{Diagnostic, Severity};

/// A net without a bound is no mistake, and the notes of its values tell of it.
const CODES: [&str; 8] = [
    "dead-transition",
    "contradictory-guard",
    "zero-rate",
    "duplicate-arc",
    "idle-modifier",
    "never-true",
    "vanishing-place",
    "rate-not-count",
];

/// Each with its file. `instance` is at the project's first point.
pub fn bearing_on_values(project: &Project, instance: Instance) -> Vec<(Arc<Path>, Diagnostic)> {
    let Some((document, net)) = project.net.clone().zip(instance.net().ok().cloned()) else { return Vec::new() };
    let mut analysis = Analysis::new(&Disk, document, project.clone(), instance, Arc::default());
    analysis.findings = Arc::new(Findings::brief(&net)).into();
    let mut found = Vec::new();
    for document in project.net.iter().chain(&project.sheets) {
        analysis.document = document.clone();
        let own = candidates(&analysis).into_iter();
        let own = own.filter(|found| found.severity == Severity::Warning && CODES.contains(&found.code));
        found.extend(own.map(|warning| (document.path.clone(), warning)));
    }
    found
}
