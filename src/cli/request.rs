//! All that decides the values of a run, in a form that shard files can carry to another machine.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use serde::{Deserialize, Serialize};

use super::args::Method;
use crate::check::{Engine, Options, Solver};
use crate::project::{self, Document, Files, Project};

#[derive(Clone, Serialize, Deserialize)]
pub struct Request {
    files: Vec<String>,
    formulas: Vec<String>,
    constants: Vec<String>,
    options: Choices,
    /// Each file that was read, with its text.
    sources: Vec<(String, String)>,
}

/// The options that affect values.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct Choices {
    precision: Option<f64>,
    engine: String,
    solver: String,
    levels: Option<usize>,
    seed: u64,
    confidence: f64,
    sensitivity: bool,
}

/// Keeps what is read through it.
struct Recorder<'a> {
    files: &'a dyn Files,
    sources: Mutex<Vec<(String, String)>>,
}

impl Files for Recorder<'_> {
    fn read(&self, path: &Path) -> Result<Arc<Document>, String> {
        let document = self.files.read(path)?;
        self.sources.lock().expect("no reader has panicked").push((lossy(path), document.text.to_string()));
        Ok(document)
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        self.files.list(folder)
    }
}

impl Files for Request {
    fn read(&self, path: &Path) -> Result<Arc<Document>, String> {
        let (_, text) =
            self.sources.iter().find(|(name, _)| *name == lossy(path)).ok_or("it is not among the recorded files")?;
        Ok(Arc::new(Document::new(path, text.as_str().into())))
    }

    fn list(&self, folder: &Path) -> Vec<PathBuf> {
        // A net is recorded once for each property file that reads it.
        let paths: BTreeSet<_> = self.paths().filter(|path| path.parent() == Some(folder)).collect();
        paths.into_iter().map(Path::to_owned).collect()
    }
}

fn lossy(path: &Path) -> String {
    path.to_string_lossy().into_owned()
}

impl Request {
    /// Loads the projects from `files`.
    pub fn record(files: &dyn Files, named: project::Request, method: &Method) -> Result<(Self, Vec<Project>), String> {
        let recorder = Recorder { files, sources: Mutex::default() };
        let projects = Project::load(&recorder, &named)?;
        let &Method { precision, engine, solver, levels, seed, confidence, sensitivity } = method;
        let (engine, solver, levels) = (engine.to_string(), solver.to_string(), levels.map(|count| count as usize));
        let request = Self {
            files: named.files.iter().map(|path| lossy(path)).collect(),
            formulas: named.formulas,
            constants: named.constants,
            options: Choices { precision, engine, solver, levels, seed, confidence, sensitivity },
            sources: recorder.sources.into_inner().expect("no reader has panicked"),
        };
        Ok((request, projects))
    }

    /// Loads the projects from the recorded texts.
    pub fn replay(&self) -> Result<Vec<Project>, String> {
        let (formulas, constants) = (self.formulas.clone(), self.constants.clone());
        let files = self.files.iter().map(PathBuf::from).collect();
        Project::load(self, &project::Request { files, formulas, constants })
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.sources.iter().map(|(name, _)| Path::new(name))
    }

    pub fn options(&self) -> Result<Options, String> {
        let Choices { precision, ref engine, ref solver, levels, seed, confidence, sensitivity } = self.options;
        let engine: Engine = engine.parse().map_err(|_| format!("there is no engine named {engine}"))?;
        let solver: Solver = solver.parse().map_err(|_| format!("there is no solver named {solver}"))?;
        if !precision.iter().chain([&confidence]).all(|&value| 0.0 < value && value < 1.0) {
            return Err("the precision and the confidence must lie between 0 and 1".to_owned());
        }
        Ok(Options { precision, engine, solver, levels, seed, confidence, sensitivity, ..Options::default() })
    }

    /// Where the files lie makes no difference.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        let same_texts = self.sources.iter().map(|source| &source.1).eq(other.sources.iter().map(|source| &source.1));
        let checks = [
            (same_texts, "the files differ"),
            (self.formulas == other.formulas, "the formulas differ"),
            (self.constants == other.constants, "the constants differ"),
            (self.options == other.options, "the options differ"),
        ];
        checks.into_iter().find(|(same, _)| !same).map(|(_, difference)| difference)
    }
}
