//! Lenses, and telling the client of changes to them.

use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use tower_lsp_server::ls_types::notification::Notification;
use tower_lsp_server::ls_types::request::{CodeLensRefresh, InlayHintRefreshRequest};
use tower_lsp_server::ls_types::*;

use super::capabilities::{CANCEL, OVERVIEW, RUN, SENSITIVITY};
use super::state::{Reply, State};
use crate::ide::lens::lens;
use crate::ide::sheet::{Slot, Topic};

const ANNOUNCE_EVERY: Duration = Duration::from_millis(100);

/// Some result or the state of a run has changed.
enum Status {}

impl Notification for Status {
    type Params = Value;
    const METHOD: &'static str = "$/petrilens/status";
}

impl State {
    /// Where the slot's lens stands, and what a click on it does.
    fn click(&self, path: &Path, slot: &Slot) -> Option<(Position, Command)> {
        let kept = self.followed.sheets.get(path)?;
        let (shown, start) =
            (lens(&kept.sheet, slot, &self.results), self.lines(&kept.own.document).position(slot.span.start));
        let command = match slot.topic {
            _ if shown.status.is_active() => CANCEL,
            Topic::Slopes | Topic::Overview if slot.question.is_err() => return None,
            Topic::Header | Topic::Value => RUN,
            Topic::Slopes => SENSITIVITY,
            Topic::Overview => OVERVIEW,
        };
        Some((start, Command::new(shown.title, command.to_owned(), Some(vec![json!(self.uri(path)?), json!(start)]))))
    }

    pub fn code_lens(&mut self, params: CodeLensParams) -> Reply<Option<Vec<CodeLens>>> {
        let path = self.path(&params.text_document.uri);
        let sheet = self.update_sheet(&path).and(self.sheet(&path)).filter(|_| self.files.contains_key(&path));
        let one = |(start, command)| CodeLens { range: Range::new(start, start), command: Some(command), data: None };
        Ok(sheet.map(|sheet| sheet.slots.iter().filter_map(|slot| self.click(&path, slot)).map(one).collect()))
    }

    /// What the lenses at this position would do, for a client that shows none.
    pub fn commands_at(&mut self, path: &Path, position: Position) -> Vec<Command> {
        let Some(sheet) = self.update_sheet(path).and(self.sheet(path)) else { return Vec::new() };
        let index = self.slot_at(path, position);
        let slots = sheet.slots.iter().filter(|slot| Some(slot.index) == index && slot.question.is_ok());
        let mut commands: Vec<_> =
            slots.filter_map(|slot| self.click(path, slot)).map(|(_, command)| command).collect();
        for command in &mut commands {
            command.title = String::from(match &*command.command {
                CANCEL => "Cancel the run",
                SENSITIVITY => "Compute the sensitivities",
                OVERVIEW => "Compute the overview",
                _ if sheet.is_net => "Count the states",
                _ => "Run the property",
            });
        }
        commands.dedup();
        commands
    }

    /// Tells when to call again, if it is too early.
    pub fn announce(&mut self) -> Option<Instant> {
        let is_due = self.has_news || self.has_new_hints;
        if !is_due || self.announced.elapsed() < ANNOUNCE_EVERY {
            return is_due.then_some(self.announced + ANNOUNCE_EVERY);
        }
        self.announced = Instant::now();
        if (std::mem::take(&mut self.has_new_hints) || !self.abilities.lenses) && self.abilities.refreshes_hints {
            self.outbox.request::<InlayHintRefreshRequest>(());
        }
        std::mem::take(&mut self.has_news).then_some(())?;
        if self.abilities.refreshes_lenses {
            self.outbox.request::<CodeLensRefresh>(());
        }
        let running = self.runs.running().map(|(path, label, progress)| {
            let (stage, fraction) = (progress.as_ref().map(|p| &p.stage), progress.as_ref().and_then(|p| p.fraction));
            json!({"uri": self.uri(path), "label": label, "stage": stage, "fraction": fraction})
        });
        self.outbox.notify::<Status>(json!({"running": running, "active": self.results.activity.len()}));
        None
    }
}
