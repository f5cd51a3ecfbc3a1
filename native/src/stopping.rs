//! Lets a cancelled task stop the kernel, by calling `gitnet.stopping.checkpoint` now and then.

use std::cell::Cell;

use pyo3::prelude::*;

use crate::error::{Error, Result};

/// A checkpoint takes the GIL, so there is one only after this many bytes of work.
pub const INTERVAL: usize = 16 << 20;

thread_local!(static WORK: Cell<usize> = const { Cell::new(0) });
thread_local!(static HAS_TASK: Cell<bool> = const { Cell::new(true) });

/// For the kernel's own threads, which have no task that could be cancelled.
pub fn skip_checkpoints() {
    HAS_TASK.set(false);
}

/// Notes `bytes` of work, and fails if the task of this thread was cancelled.
#[inline]
pub fn pace(bytes: usize) -> Result<()> {
    WORK.set(WORK.get() + bytes);
    if WORK.get() < INTERVAL { Ok(()) } else { checkpoint() }
}

#[cold]
fn checkpoint() -> Result<()> {
    WORK.set(0);
    if !HAS_TASK.get() {
        return Ok(());
    }
    Python::attach(|py| py.import("gitnet.stopping")?.call_method0("checkpoint").map(drop))
        .map_err(Error::Python)
}
