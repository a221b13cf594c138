//! Sends a file's diagnostics whenever its version or its analysis is new, or its findings or another file change them.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use tower_lsp_server::ls_types::notification::PublishDiagnostics;
use tower_lsp_server::ls_types::request::{InlayHintRefreshRequest, SemanticTokensRefresh};
use tower_lsp_server::ls_types::{self as lsp, DiagnosticSeverity, DiagnosticTag, NumberOrString, Uri};

use super::state::{Published, State};
use crate::formats::text::write_atomically;
use crate::ide::Analysis;
use crate::ide::diagnostics::{candidates, catalog, select};
use crate::syntax::{Diagnostic, Related, Severity};

/// The reference page, written to the user's cache folder so that links work offline and fit this version.
static REFERENCE: LazyLock<Option<Uri>> = LazyLock::new(|| {
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let cache = variable("XDG_CACHE_HOME")
        .or_else(|| variable("LOCALAPPDATA"))
        .or_else(|| Some(variable("HOME")?.join(".cache")))?;
    let (folder, page) = (cache.join("petrilens").join(env!("CARGO_PKG_VERSION")), catalog::page());
    let path = folder.join("diagnostics.md");
    if std::fs::read_to_string(&path).ok().as_ref() != Some(&page) {
        std::fs::create_dir_all(&folder).ok()?;
        write_atomically(&path, page.as_bytes()).ok()?;
    }
    Uri::from_file_path(path)
});

impl State {
    /// Gives the file's analysis.
    pub fn publish(&mut self, path: &Path) -> Option<Arc<Analysis>> {
        let file = self.files.get(path)?;
        let (analysis, version) = (self.analysis(&file.uri)?, file.version);
        let with_findings = analysis.findings.get().is_some();
        let earlier = file.published.as_ref().filter(|old| old.version == version);
        let is_same = earlier.is_some_and(|old| Arc::ptr_eq(&old.analysis, &analysis));
        let (kept, edits) =
            (earlier.filter(|old| is_same && old.with_findings == with_findings), self.workspace.edits());
        if kept.is_some_and(|old| old.edits == edits) {
            return Some(analysis);
        }
        let candidates = kept.map_or_else(|| candidates(&analysis).into(), |old| old.candidates.clone());
        let found = select(&self.workspace, &analysis, &candidates);
        if earlier.is_none_or(|old| !is_same || old.diagnostics != found) {
            let all = found.iter().map(|diagnostic| self.diagnostic(&analysis, diagnostic)).collect();
            self.outbox.notify::<PublishDiagnostics>(lsp::PublishDiagnosticsParams::new(
                file.uri.clone(),
                all,
                Some(version),
            ));
        }
        // After an edit of the file itself, the client asks again without being told.
        if earlier.is_some() && kept.is_none() && self.abilities.refreshes_hints {
            self.outbox.request::<InlayHintRefreshRequest>(());
        }
        if earlier.is_some() && !is_same && self.abilities.refreshes_tokens {
            self.outbox.request::<SemanticTokensRefresh>(());
        }
        self.has_news |= kept.is_none() && analysis.is_unbounded();
        self.files.get_mut(path)?.published = Some(Published {
            version,
            analysis: analysis.clone(),
            with_findings,
            candidates,
            edits,
            diagnostics: found,
        });
        Some(analysis)
    }

    pub fn diagnostic(&self, analysis: &Analysis, diagnostic: &Diagnostic) -> lsp::Diagnostic {
        let related = |Related { file, span, message }: &Related| {
            let document = &analysis.file(file.as_ref().unwrap_or(&analysis.document.path))?.document;
            Some(lsp::DiagnosticRelatedInformation {
                location: self.location(document, *span)?,
                message: message.clone(),
            })
        };
        let link = REFERENCE.as_ref().and_then(|page| format!("{}#{}", page.as_str(), diagnostic.code).parse().ok());
        let is_idle = matches!(diagnostic.code, "unused-constant" | "unused-place" | "dead-transition");
        lsp::Diagnostic {
            range: self.lines(&analysis.document).range(diagnostic.span),
            severity: Some(match diagnostic.severity {
                Severity::Error => DiagnosticSeverity::ERROR,
                Severity::Warning => DiagnosticSeverity::WARNING,
                Severity::Information => DiagnosticSeverity::INFORMATION,
                Severity::Hint => DiagnosticSeverity::HINT,
            }),
            code: Some(NumberOrString::String(diagnostic.code.to_owned())),
            code_description: link.map(|href| lsp::CodeDescription { href }),
            source: Some("petrilens".to_owned()),
            message: diagnostic.message.clone(),
            related_information: Some(diagnostic.related.iter().filter_map(related).collect()),
            tags: is_idle.then(|| vec![DiagnosticTag::UNNECESSARY]),
            data: None,
        }
    }
}
