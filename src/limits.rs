//! Bounds on input, each far above real use. Past one comes NPF-003, never a crash or a hang.
//!
//! `docs/limits.md` lists them for users.

/// Bytes in one source, rule, barrel or sidecar file.
pub(crate) const FILE_BYTES: u64 = 16 << 20;

/// Bytes in one `.facts` file or baseline. rustc writes very large fact files.
pub(crate) const FACT_FILE_BYTES: u64 = 512 << 20;

/// Bytes in a path that is resolved one folder at a time.
pub(crate) const PATH_BYTES: usize = 1024;

/// Bytes of a line that go into a fingerprint. A generated line may hold thousands of findings.
pub(crate) const FINGERPRINTED_BYTES: usize = 1024;

/// Links that are followed from a file that is to be written, as Linux has it.
pub(crate) const LINKS: usize = 40;

/// Blocks, brackets and operators inside one another. Flat chains do not count.
pub(crate) const NESTING: usize = 500;

/// Macros within macros, as npkc has it. Also bounds `%include`, `%rep` and `%define`.
pub(crate) const EXPANSION_DEPTH: usize = 64;

/// Tokens that `m!(..)` calls may produce in one file.
pub(crate) const MACRO_TOKENS: usize = 2_000_000;

/// Bytes that the preprocessor may add to one file.
pub(crate) const PREPROCESSED_BYTES: usize = 8 << 20;

/// Statements and expressions that one function's `defer` bodies add, counted at each way out.
pub(crate) const DEFERRED_STEPS: usize = 500_000;

/// Steps in one run, which is tens of millions of lines. The rules number 64 holders for each.
pub(crate) const STEPS: usize = 1 << 25;

/// Syntax errors shown for one file. The rest of the file is still checked.
pub(crate) const SYNTAX_ERRORS: usize = 100;

/// Stack for each worker thread: several times what [`NESTING`] levels take.
pub(crate) const STACK_BYTES: usize = if cfg!(debug_assertions) { 64 << 20 } else { 16 << 20 };

/// Worker threads when `--jobs` is not given. Each reserves address space, and more add little.
pub(crate) const DEFAULT_JOBS: usize = 8;

/// Rows that one rule may derive, when `--max-rows` is not given.
pub(crate) const DEFAULT_ROWS: u64 = 20_000_000;

/// Bytes in one message from an editor. JSON can make a file six times as long.
pub(crate) const MESSAGE_BYTES: u64 = 8 * FILE_BYTES;

/// Messages from an editor that are read ahead of the server. Past that, the editor has to wait.
pub(crate) const QUEUED_MESSAGES: usize = 4096;
