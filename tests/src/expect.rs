//! Asserting on the library's errors.

use std::fmt::Debug;

use vk_base::{ErrorKind, Result};

/// Fails unless the call gave an error of this kind, with `words` in its text and the test's own file as its place.
#[track_caller]
pub fn refused<T: Debug>(outcome: Result<T>, kind: ErrorKind, words: &str) {
    let error = outcome.expect_err("the call should have been refused");
    assert!(
        error.kind() == kind && error.to_string().contains(words),
        "expected {kind:?} with {words:?}, but got {:?}: {error}",
        error.kind()
    );
    assert!(error.location().file().starts_with("tests/"), "the error points into the library: {error}");
}

/// [`refused`], with [`ErrorKind::InvalidArgument`].
#[track_caller]
pub fn invalid<T: Debug>(outcome: Result<T>, words: &str) {
    refused(outcome, ErrorKind::InvalidArgument, words);
}

/// [`refused`], with [`ErrorKind::InvalidState`].
#[track_caller]
pub fn out_of_order<T: Debug>(outcome: Result<T>, words: &str) {
    refused(outcome, ErrorKind::InvalidState, words);
}

/// [`refused`], with [`ErrorKind::Unsupported`].
#[track_caller]
pub fn unsupported<T: Debug>(outcome: Result<T>, words: &str) {
    refused(outcome, ErrorKind::Unsupported, words);
}

/// [`refused`], with [`ErrorKind::Shader`].
#[track_caller]
pub fn mismatched<T: Debug>(outcome: Result<T>, words: &str) {
    refused(outcome, ErrorKind::Shader, words);
}
