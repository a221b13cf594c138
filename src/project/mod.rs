//! Links the files: finds each property file's net, gathers the values of constants, and lowers the whole.

mod document;
mod instance;
mod link;
mod settings;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use document::{Disk, Document, Files, Tree, is_net_file, is_property_file};
pub use instance::{FileReport, Instance};
pub use settings::Point;
use settings::Settings;

use crate::model::lower::Values;
use crate::syntax::{Diagnostic, Span};

/// What the user named.
#[derive(Clone, Debug, Default)]
pub struct Request {
    /// At most one net, and files with properties or rewards.
    pub files: Vec<PathBuf>,
    pub formulas: Vec<String>,
    /// Each like `N=3,k=0.1..1 step 0.1`.
    pub constants: Vec<String>,
}

/// One net with the properties that share their constants.
pub struct Project {
    pub net: Option<Arc<Document>>,
    /// Reward files, then the property file, then each formula of the request.
    pub sheets: Vec<Arc<Document>>,
    /// At least one.
    pub points: Vec<Point>,
    /// The request's constants, as texts that diagnostics can point into.
    options: Vec<Arc<Document>>,
    settings: Settings,
    /// Where a value that the net lacks is asked for.
    anchor: Option<(Arc<Path>, Span)>,
    /// Errors in how the files fit together. Any of them keeps every property from being computed.
    faults: Vec<(Arc<Path>, Diagnostic)>,
}

impl Project {
    /// Gives one project for each property file. Fails if a named file cannot be read, or two nets are named.
    pub fn load(files: &dyn Files, request: &Request) -> Result<Vec<Self>, String> {
        let (mut nets, mut sheets) = (Vec::new(), Vec::<Arc<Document>>::new());
        for path in &request.files {
            let document = link::read_named(files, path)?;
            let list = if let Tree::Net(_) = document.tree { &mut nets } else { &mut sheets };
            if list.iter().all(|known| known.path != document.path) {
                list.push(document);
            }
        }
        if let [first, second, ..] = &nets[..] {
            return Err(format!("{} and {} are both nets; name one", first.path.display(), second.path.display()));
        }
        let asks = |sheet: &Arc<Document>| matches!(&sheet.tree, Tree::Properties(tree) if !tree.properties.is_empty());
        let (asking, shared): (Vec<_>, Vec<_>) = sheets.into_iter().partition(asks);
        let mut groups: Vec<Vec<_>> = asking.into_iter().map(|own| [&shared[..], &[own]].concat()).collect();
        if groups.is_empty() {
            groups.push(shared);
        }
        let mut formulas: Vec<_> =
            request.formulas.iter().zip(1..).map(|(text, n)| Arc::new(Document::formula(text, n))).collect();
        let options: Vec<_> =
            request.constants.iter().zip(1..).map(|(text, n)| Arc::new(Document::option(text, n))).collect();
        let last = groups.len() - 1;
        let project = |(index, sheets)| {
            let formulas = if index == last { std::mem::take(&mut formulas) } else { Vec::new() };
            Self::link(files, nets.first().cloned(), sheets, formulas, options.clone())
        };
        Ok(groups.into_iter().enumerate().map(project).collect())
    }

    /// The names of the constants that run through a range.
    pub fn swept(&self) -> Vec<&str> {
        self.points[0].iter().map(|(name, _)| name.as_str()).collect()
    }

    /// Every value that is given from outside, at one point of the sweep.
    pub fn values(&self, point: &Point) -> Values {
        self.settings.values(point)
    }

    /// The net, the other files, and the texts of the request.
    pub fn documents(&self) -> impl Iterator<Item = &Arc<Document>> {
        self.net.iter().chain(&self.sheets).chain(&self.options)
    }
}
