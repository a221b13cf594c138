//! Sends a file's diagnostics whenever its version or its analysis is new, or its findings or another file change them.

use std::path::Path;
use std::sync::Arc;

use tower_lsp_server::ls_types::notification::PublishDiagnostics;
use tower_lsp_server::ls_types::request::SemanticTokensRefresh;
use tower_lsp_server::ls_types::{self as lsp, DiagnosticSeverity, DiagnosticTag, NumberOrString, Uri};

use super::files::{Candidates, Published};
use super::lines::Lines;
use super::state::State;
use super::store::cache_folder;
use crate::formats::text::write_atomically;
use crate::ide::Analysis;
use crate::ide::diagnostics::{catalog, select};
use crate::syntax::{Diagnostic, Related, Severity};

/// The page of a code, written to the user's cache folder so that the link works offline and fits this version.
fn reference(code: &str) -> Option<Uri> {
    let (folder, page) = (cache_folder()?.join(env!("CARGO_PKG_VERSION")), catalog::page_of(code)?);
    let path = folder.join(format!("{code}.md"));
    if std::fs::read_to_string(&path).ok().as_ref() != Some(&page) {
        std::fs::create_dir_all(&folder).ok()?;
        write_atomically(&path, page.as_bytes()).ok()?;
    }
    Uri::from_file_path(path)
}

impl State {
    /// Gives the file's analysis, if that is ready.
    pub fn publish(&mut self, path: &Path) -> Option<Arc<Analysis>> {
        let (analysis, prepared) = (self.ready(path)?, self.files.get_mut(path)?.prepared.take());
        self.background.known().supply(&analysis);
        let (file, edits) = (&self.files[path], self.workspace.edits());
        let earlier = file.published.as_ref().filter(|old| old.version == file.version);
        let is_same = earlier.is_some_and(|old| Arc::ptr_eq(&old.candidates.analysis, &analysis));
        let kept = earlier.filter(|old| old.candidates.fit(&analysis));
        if kept.is_some_and(|old| old.edits == edits) {
            return Some(analysis);
        }
        let candidates = kept.map(|old| old.candidates.clone()).or(prepared.filter(|found| found.fit(&analysis)));
        let candidates = candidates.unwrap_or_else(|| Candidates::of(&analysis));
        let found = select(&self.workspace, &analysis, &candidates.found);
        if earlier.is_none_or(|old| !is_same || old.diagnostics != found) {
            let all = found.iter().map(|diagnostic| self.diagnostic(&analysis, diagnostic)).collect();
            self.outbox.notify::<PublishDiagnostics>(lsp::PublishDiagnosticsParams::new(
                file.uri.clone(),
                all,
                Some(file.version),
            ));
        }
        // After an edit of the file itself, the client asks again without being told.
        self.has_new_hints |= earlier.is_some() && kept.is_none();
        if earlier.is_some() && !is_same && self.abilities.refreshes_tokens {
            self.outbox.request::<SemanticTokensRefresh>(());
        }
        self.has_news |= kept.is_none() && analysis.is_unbounded();
        let published = Published { version: file.version, candidates, edits, diagnostics: found };
        self.files.get_mut(path)?.published = Some(published);
        Some(analysis)
    }

    /// Sends nothing if the text has changed again, or its whole analysis has come first.
    pub fn publish_early(&self, path: &Path, text: &Arc<str>, found: &[Diagnostic]) -> Option<()> {
        let is_current = Arc::ptr_eq(self.workspace.text(path)?, text) && self.workspace.ready(path).is_none();
        let (file, lines) = (self.files.get(path).filter(|_| is_current)?, self.lines_of(text));
        let all = found.iter().map(|diagnostic| self.unrelated(&lines, diagnostic)).collect();
        self.outbox.notify::<PublishDiagnostics>(lsp::PublishDiagnosticsParams::new(
            file.uri.clone(),
            all,
            Some(file.version),
        ));
        Some(())
    }

    pub fn diagnostic(&self, analysis: &Analysis, diagnostic: &Diagnostic) -> lsp::Diagnostic {
        let related = |Related { file, span, message }: &Related| {
            let document = &analysis.file(file.as_ref().unwrap_or(&analysis.document.path))?.document;
            Some(lsp::DiagnosticRelatedInformation {
                location: self.location(document, *span)?,
                message: message.clone(),
            })
        };
        let related_information =
            self.abilities.related.then(|| diagnostic.related.iter().filter_map(related).collect());
        lsp::Diagnostic { related_information, ..self.unrelated(&self.lines(&analysis.document), diagnostic) }
    }

    fn unrelated(&self, lines: &Lines, diagnostic: &Diagnostic) -> lsp::Diagnostic {
        let link = || {
            self.references.borrow_mut().entry(diagnostic.code).or_insert_with(|| reference(diagnostic.code)).clone()
        };
        let is_idle = matches!(diagnostic.code, "unused-constant" | "unused-place" | "dead-transition");
        lsp::Diagnostic {
            range: lines.range(diagnostic.span),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Information => DiagnosticSeverity::INFORMATION,
                Severity::Hint => DiagnosticSeverity::HINT,
            }),
            code: Some(NumberOrString::String(diagnostic.code.to_owned())),
            code_description: self.abilities.code_links.then(link).flatten().map(|href| lsp::CodeDescription { href }),
            source: Some("petrilens".to_owned()),
            message: diagnostic.message.clone(),
            related_information: None,
            tags: (is_idle && self.abilities.faded_code).then(|| vec![DiagnosticTag::UNNECESSARY]),
            data: None,
        }
    }
}
