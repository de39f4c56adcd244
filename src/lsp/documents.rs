//! The open files, and which of them await a check.

use std::collections::VecDeque;

use lsp_types::{
    DidChangeTextDocumentParams, Hover, HoverContents, MarkupContent, MarkupKind, Position,
    TextDocumentItem, Uri,
};

use super::document::{Document, range};
use crate::{Error, Workspace};

pub(super) struct Documents {
    workspace: Workspace,
    open: Vec<Document>,
    /// The file that was touched last comes first.
    waiting: VecDeque<Uri>,
}

impl Documents {
    pub fn new(workspace: Workspace) -> Documents {
        Documents { workspace, open: Vec::new(), waiting: VecDeque::new() }
    }

    pub fn get(&mut self, uri: &Uri) -> Option<&mut Document> {
        self.open.iter_mut().find(|it| it.uri == *uri)
    }

    pub fn open(&mut self, item: TextDocumentItem) {
        self.close(&item.uri);
        let document = Document::new(item);
        self.workspace.set_file(&document.path, &document.file.text);
        self.put_first(&document.uri);
        self.open.push(document);
    }

    pub fn change(&mut self, change: DidChangeTextDocumentParams) -> Result<(), String> {
        let uri = &change.text_document.uri;
        let document = self.open.iter_mut().find(|it| it.uri == *uri);
        let document = document.ok_or_else(|| format!("{} is not open", uri.as_str()))?;
        change.content_changes.into_iter().for_each(|it| document.change(it));
        (document.version, document.published) = (change.text_document.version, None);
        self.workspace.set_file(&document.path, &document.file.text);
        let (path, is_source) = (document.path.clone(), document.is_source);
        self.wait_for(|workspace, it| !is_source || workspace.depends_on(&it.path, &path));
        self.put_first(uri);
        Ok(())
    }

    pub fn close(&mut self, uri: &Uri) {
        for document in self.open.extract_if(.., |it| it.uri == *uri) {
            self.workspace.close_file(&document.path);
        }
        self.recheck_all();
    }

    /// For when anything on disk may have changed.
    pub fn recheck_all(&mut self) {
        self.wait_for(|_, _| true);
    }

    fn wait_for(&mut self, is_affected: impl Fn(&Workspace, &Document) -> bool) {
        for document in &self.open {
            if !self.waiting.contains(&document.uri) && is_affected(&self.workspace, document) {
                self.waiting.push_back(document.uri.clone());
            }
        }
    }

    fn put_first(&mut self, uri: &Uri) {
        self.waiting.retain(|it| it != uri);
        self.waiting.push_front(uri.clone());
    }

    pub fn is_waiting(&self, uri: &Uri) -> bool {
        self.waiting.contains(uri)
    }

    pub fn next_waiting(&mut self) -> Option<Uri> {
        self.waiting.pop_front()
    }

    /// Brings a document's findings up to date.
    pub fn check(&mut self, uri: &Uri) -> Result<(), Error> {
        let Some(document) = self.open.iter_mut().find(|it| it.uri == *uri) else { return Ok(()) };
        document.findings.clear();
        if document.is_source && !self.workspace.is_excluded(&document.path) {
            document.findings = self.workspace.check(&document.path)?.diagnostics;
        }
        Ok(())
    }

    pub fn hover(&self, uri: &Uri, position: Position) -> Result<Option<Hover>, Error> {
        let document = self.open.iter().find(|it| it.uri == *uri && it.is_source);
        let Some(document) = document else { return Ok(None) };
        let at = document.file.position(document.offset(position));
        Ok(self.workspace.describe(&document.path, at.line, at.column)?.map(|label| {
            let text = MarkupContent { kind: MarkupKind::Markdown, value: label.message().into() };
            Hover { contents: HoverContents::Markup(text), range: Some(range(&label)) }
        }))
    }
}
