//! A net with values for its constants.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use super::Error;
use crate::model::{Net, Property};
use crate::project::{Disk, Document, Files, Project, Request, Tree};

/// Parsing and lowering recurse as deep as expressions are nested, and analysis as deep as nets are wide.
pub const STACK: usize = 64 << 20;

/// A net in any format that the command line reads. It is read once; clones are cheap.
#[derive(Clone, Debug)]
pub struct Model {
    document: Arc<Document>,
    constants: BTreeMap<String, String>,
}

impl Model {
    /// Fails if the file cannot be read, is no net, or has a syntax error.
    pub fn from_path(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let unreadable = |cause| Error::Invalid(format!("cannot read {}: {cause}", path.display()));
        Self::new(stacker::grow(STACK, || Document::read(path)).map_err(unreadable)?)
    }

    /// Fails if the text is no net, or has a syntax error.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Self::new(stacker::grow(STACK, || Document::new(Path::new("net.andl"), text.into())))
    }

    fn new(document: Document) -> Result<Self, Error> {
        match (&document.tree, document.syntax_errors().first()) {
            (Tree::Properties(_), _) => Err(Error::Invalid(format!("{} is not a net", document.path.display()))),
            // Which of a foreign file's nets is meant may yet be set as a constant.
            (_, Some(error)) if !document.is_imported() => Err(Error::Invalid(document.located(error))),
            _ => Ok(Self { document: document.into(), constants: BTreeMap::new() }),
        }
    }

    /// Sets a constant as `--const name=value` does. A name or value that does not fit is an error of the next check.
    #[must_use]
    pub fn with_constant(mut self, name: &str, value: impl Display) -> Self {
        self.constants.insert(name.to_owned(), value.to_string());
        self
    }

    pub(super) fn lower(&self, formula: &str) -> Result<(Arc<Net>, Property), Error> {
        let constants = self.constants.iter().map(|(name, value)| format!("{name}={value}")).collect();
        let request =
            Request { files: vec![self.document.path.to_path_buf()], formulas: vec![formula.to_owned()], constants };
        let (source, invalid) = (Source(&self.document), |message: &str| Error::Invalid(message.to_owned()));
        let project = Project::load(&source, &request).map_err(Error::Invalid)?.remove(0);
        let [point] = &project.points[..] else { return Err(invalid("a constant takes one value, not a range")) };
        let instance = project.instance(&source, point);
        let net = instance.net().map_err(Error::Invalid)?.clone();
        let [only] = &instance.properties[..] else { return Err(invalid("give exactly one formula")) };
        Ok((net, only.property.clone().map_err(Error::Invalid)?))
    }
}

/// The net as it was read, and the disk for the reward files that it names.
struct Source<'a>(&'a Arc<Document>);

impl Files for Source<'_> {
    fn read(&self, path: &Path) -> Result<Arc<Document>, String> {
        if *self.0.path == *path { Ok(self.0.clone()) } else { Disk.read(path) }
    }
}
