//! Messages from a stream that may be damaged. The reader of `lsp-server` gives up at the first bad
//! one, and trusts any length.

use std::io::{self, BufRead, Read};
use std::sync::mpsc;

use lsp_server::{Message, RequestId};
use serde_json::Value;

use crate::limits;

const LENGTH_HEADER: &str = "content-length:";

pub(super) struct Malformed {
    /// That of a request that awaits an answer, if it can be told.
    pub id: Option<RequestId>,
    pub reason: String,
}

pub(super) type Incoming = Result<Message, Malformed>;

/// Reads on a thread of its own until the stream ends, so that a check can tell that it is stale.
pub(super) fn listen(input: impl Read + Send + 'static) -> mpsc::Receiver<Incoming> {
    let (sender, receiver) = mpsc::sync_channel(limits::QUEUED_MESSAGES);
    std::thread::spawn(move || {
        let mut input = io::BufReader::new(input);
        while let Ok(Some(incoming)) = next(&mut input)
            && sender.send(incoming).is_ok()
        {}
    });
    receiver
}

fn next(input: &mut impl BufRead) -> io::Result<Option<Incoming>> {
    let malformed = |reason: &str| Ok(Some(Err(Malformed { id: None, reason: reason.into() })));
    let (mut length, mut has_headers) = (None, false);
    loop {
        let mut line = Vec::new();
        if input.take(limits::MESSAGE_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if line.trim().is_empty() && has_headers {
            break;
        }
        has_headers |= !line.trim().is_empty();
        // After a wrong length, the rest of that message stands before the next header.
        if let Some((_, value)) = line.rsplit_once(LENGTH_HEADER) {
            length = value.trim().parse().ok().filter(|&it| it <= limits::MESSAGE_BYTES);
        }
    }
    let Some(length) = length else {
        return malformed("it has no `Content-Length`, or one that is too large");
    };
    let mut body = Vec::new();
    input.take(length).read_to_end(&mut body)?;
    match serde_json::from_slice(&body) {
        Ok(json) => Ok(Some(message(json))),
        Err(error) => malformed(&error.to_string()),
    }
}

fn message(mut json: Value) -> Incoming {
    if let Some(Value::String(uri)) = json.pointer_mut("/params/textDocument/uri") {
        *uri = super::uri::escape_strays(uri);
    }
    let id = json.get("id").and_then(|id| serde_json::from_value(id.clone()).ok());
    let reason = "it is no request, response or notification".to_owned();
    serde_json::from_value(json).map_err(|_| Malformed { id, reason })
}
