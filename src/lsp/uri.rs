//! URIs to paths, and back.

use std::path::PathBuf;

use lsp_types::Uri;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::report::sarif;

/// Some editors leave these as they are, and `lsp-types` refuses them.
const STRAYS: &AsciiSet = &CONTROLS
    .add(b' ')
    .add(b'"')
    .add(b'<')
    .add(b'>')
    .add(b'[')
    .add(b'\\')
    .add(b']')
    .add(b'^')
    .add(b'`')
    .add(b'{')
    .add(b'|')
    .add(b'}');

pub(super) fn escape_strays(uri: &str) -> String {
    utf8_percent_encode(uri, STRAYS).to_string()
}

/// A buffer that has no file yet stands in the working folder, under the whole of its URI.
pub(super) fn to_path(uri: &Uri) -> PathBuf {
    if !uri.scheme().is_some_and(|it| it.eq_lowercase("file")) {
        let name = uri.as_str().replace(['/', ':'], "-");
        return std::env::current_dir().unwrap_or_default().join(name);
    }
    let path = percent_decode_str(uri.path().as_str()).decode_utf8_lossy();
    let host = uri.authority().map(|it| it.as_str()).filter(|it| !["", "localhost"].contains(it));
    match host {
        Some(host) => format!("//{host}{path}").into(),
        None if cfg!(windows) => path.trim_start_matches('/').into(),
        None => (*path).into(),
    }
}

pub(super) fn of_file(name: &str) -> Option<Uri> {
    sarif::uri(std::path::absolute(name).ok()?.to_str()?).parse().ok()
}
