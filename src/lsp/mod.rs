//! The language server.
//!
//! One loop does everything: it takes in all the messages that have come, and then checks the next
//! file that waits. So a burst of edits costs one check, and no delay is needed.
//!
//! Invariant: it knows nothing of Nitpick. Whatever it shows comes from a [`Workspace`].

mod document;
mod documents;
mod findings;
mod transport;
mod uri;

use std::io::{self, Read, Write};

use lsp_server::{ErrorCode, Message, Notification, Request, RequestId, Response};
use lsp_types::notification::{self as told, Notification as _};
use lsp_types::request::{self as asked, Request as _};
use lsp_types::{
    CodeActionParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams, HoverParams,
    MessageType, PublishDiagnosticsParams, ShowMessageParams, Uri,
};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use self::documents::Documents;
use self::transport::{Incoming, Malformed};
use crate::{Error, Workspace};

/// The files whose change on disk can change a report.
const WATCHED: [&str; 2] = [
    "**/*.{npk,aria,pbs,npksummary,dl}",
    "**/{npk-facts.toml,mod.barrel,build.abc,Makefile,makefile,GNUmakefile}",
];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Starting,
    Running,
    ShutDown,
    Ended { was_shut_down: bool },
}

/// Serves one editor. Returns whether it asked for the shutdown before it left.
pub(crate) fn serve(
    workspace: Workspace,
    input: impl Read + Send + 'static,
    output: impl Write,
) -> io::Result<bool> {
    let messages = transport::listen(input);
    let mut server = Server {
        output,
        documents: Documents::new(workspace),
        phase: Phase::Starting,
        can_watch: false,
        last_failure: None,
    };
    loop {
        if let Phase::Ended { was_shut_down } = server.phase {
            return Ok(was_shut_down);
        }
        let is_running = server.phase == Phase::Running;
        let Some(uri) = server.documents.next_waiting().filter(|_| is_running) else {
            match messages.recv() {
                Ok(first) => server.take_in(std::iter::once(first).chain(messages.try_iter()))?,
                Err(_) => server.end(),
            }
            continue;
        };
        let outcome = server.documents.check(&uri);
        server.take_in(messages.try_iter())?;
        // If it waits again, an edit has come in the meantime and this check is stale.
        if server.phase == Phase::Running && !server.documents.is_waiting(&uri) {
            server.publish(&uri, outcome)?;
        }
    }
}

struct Server<W> {
    output: W,
    documents: Documents,
    phase: Phase,
    can_watch: bool,
    /// A broken rule file fails every check, and is worth one message.
    last_failure: Option<String>,
}

type Refusal = (ErrorCode, String);

impl<W: Write> Server<W> {
    fn take_in(&mut self, messages: impl Iterator<Item = Incoming>) -> io::Result<()> {
        for incoming in messages {
            match incoming {
                _ if matches!(self.phase, Phase::Ended { .. }) => break,
                Ok(Message::Request(Request { id, method, params })) => {
                    let answer = self.answer(&method, params);
                    self.respond(id, answer)?;
                }
                Ok(Message::Notification(notification)) => self.heed(notification)?,
                Ok(Message::Response(_)) => {}
                Err(Malformed { id: Some(id), reason }) => {
                    self.respond(id, Err((ErrorCode::InvalidRequest, reason)))?;
                }
                Err(Malformed { id: None, reason }) => {
                    self.show(&format!("a malformed message was passed over: {reason}"))?;
                }
            }
        }
        Ok(())
    }

    fn answer(&mut self, method: &str, params: Value) -> Result<Value, Refusal> {
        let invalid = |reason: String| (ErrorCode::InvalidParams, reason);
        let failed = |error: Error| (ErrorCode::RequestFailed, error.to_string());
        match (self.phase, method) {
            (Phase::Starting, asked::Initialize::METHOD) => {
                let watching = &params["capabilities"]["workspace"]["didChangeWatchedFiles"];
                self.can_watch = watching["dynamicRegistration"] == true;
                self.phase = Phase::Running;
                Ok(introduction())
            }
            (Phase::Starting, _) => {
                Err((ErrorCode::ServerNotInitialized, "`initialize` must come first".into()))
            }
            (Phase::Running, asked::HoverRequest::METHOD) => {
                let at =
                    parse::<HoverParams>(params).map_err(invalid)?.text_document_position_params;
                Ok(json!(self.documents.hover(&at.text_document.uri, at.position).map_err(failed)?))
            }
            (Phase::Running, asked::CodeActionRequest::METHOD) => {
                let CodeActionParams { text_document, range, .. } =
                    parse(params).map_err(invalid)?;
                if self.documents.is_waiting(&text_document.uri) {
                    self.documents.check(&text_document.uri).map_err(failed)?;
                }
                let document = self.documents.get(&text_document.uri);
                Ok(json!(document.map(|it| findings::actions(it, range)).unwrap_or_default()))
            }
            (Phase::Running, asked::Shutdown::METHOD) => {
                self.phase = Phase::ShutDown;
                Ok(Value::Null)
            }
            (Phase::Running, _) if method != asked::Initialize::METHOD => {
                Err((ErrorCode::MethodNotFound, format!("`{method}` is not offered")))
            }
            _ => Err((ErrorCode::InvalidRequest, format!("it is too late for `{method}`"))),
        }
    }

    fn heed(&mut self, Notification { method, params }: Notification) -> io::Result<()> {
        let mut outcome = Ok(());
        match &*method {
            told::Exit::METHOD => self.end(),
            _ if self.phase != Phase::Running => {}
            told::Initialized::METHOD if self.can_watch => self.ask_to_watch()?,
            told::DidOpenTextDocument::METHOD => {
                let opened = parse::<DidOpenTextDocumentParams>(params);
                outcome = opened.map(|it| self.documents.open(it.text_document));
            }
            told::DidChangeTextDocument::METHOD => {
                outcome = parse(params).and_then(|it| self.documents.change(it));
            }
            told::DidCloseTextDocument::METHOD => match parse(params) {
                Ok(DidCloseTextDocumentParams { text_document }) => {
                    self.documents.close(&text_document.uri);
                    let none = PublishDiagnosticsParams::new(text_document.uri, Vec::new(), None);
                    self.tell::<told::PublishDiagnostics>(none)?;
                }
                Err(reason) => outcome = Err(reason),
            },
            told::DidSaveTextDocument::METHOD
            | told::DidChangeWatchedFiles::METHOD
            | told::DidChangeConfiguration::METHOD => self.documents.recheck_all(),
            _ => {}
        }
        outcome.or_else(|reason| self.show(&format!("`{method}` was passed over: {reason}")))
    }

    fn end(&mut self) {
        self.phase = Phase::Ended { was_shut_down: self.phase == Phase::ShutDown };
    }

    fn ask_to_watch(&mut self) -> io::Result<()> {
        let method = told::DidChangeWatchedFiles::METHOD;
        let options = json!({ "watchers": WATCHED.map(|glob| json!({ "globPattern": glob })) });
        let params = json!({ "registrations": [{ "id": method, "method": method, "registerOptions": options }] });
        let request = Request::new(0.into(), asked::RegisterCapability::METHOD.into(), params);
        Message::from(request).write(&mut self.output)
    }

    fn publish(&mut self, uri: &Uri, outcome: Result<(), Error>) -> io::Result<()> {
        let failure = outcome.err().map(|it| it.to_string());
        if let Some(reason) = failure.as_ref().filter(|_| failure != self.last_failure) {
            self.show(reason)?;
        }
        let Some(document) = self.documents.get(uri).filter(|it| it.is_source) else {
            return Ok(());
        };
        let found = document.findings.iter().map(|it| findings::diagnostic(document, it));
        let diagnostics: Vec<_> = found.chain(failure.as_deref().map(findings::failure)).collect();
        self.last_failure = failure;
        if document.published.replace(diagnostics.clone()).as_ref() == Some(&diagnostics) {
            return Ok(());
        }
        let params =
            PublishDiagnosticsParams::new(uri.clone(), diagnostics, Some(document.version));
        self.tell::<told::PublishDiagnostics>(params)
    }

    fn show(&mut self, message: &str) -> io::Result<()> {
        let message = format!("{}: {message}", env!("CARGO_PKG_NAME"));
        self.tell::<told::ShowMessage>(ShowMessageParams { typ: MessageType::ERROR, message })
    }

    fn tell<N: told::Notification>(&mut self, params: N::Params) -> io::Result<()> {
        Message::from(Notification::new(N::METHOD.into(), params)).write(&mut self.output)
    }

    fn respond(&mut self, id: RequestId, answer: Result<Value, Refusal>) -> io::Result<()> {
        let response = match answer {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        };
        Message::from(response).write(&mut self.output)
    }
}

fn parse<T: DeserializeOwned>(params: Value) -> Result<T, String> {
    serde_json::from_value(params).map_err(|error| error.to_string())
}

fn introduction() -> Value {
    json!({
        "serverInfo": { "name": env!("CARGO_PKG_NAME"), "version": env!("CARGO_PKG_VERSION") },
        "capabilities": {
            // With whole texts, a message that is lost does no lasting harm.
            "textDocumentSync": {
                "openClose": true,
                "change": lsp_types::TextDocumentSyncKind::FULL,
                "save": { "includeText": false },
            },
            "hoverProvider": true,
            "codeActionProvider": { "codeActionKinds": [lsp_types::CodeActionKind::QUICKFIX] },
        },
    })
}
