//! Spreads the same work on many items over several threads.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread::Builder;

/// Threads take this many neighbours at a time, so that they seldom meet in one directory.
const RUN: usize = 32;

/// Returns the result of `work` for each item, in their order.
pub fn map_on_threads<T: Sync, R: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let runs: Vec<_> = items.chunks(RUN).enumerate().collect();
    let next = AtomicUsize::new(0);
    let take_runs = || -> Vec<(usize, Vec<R>)> {
        std::iter::from_fn(|| runs.get(next.fetch_add(1, Ordering::Relaxed)))
            .map(|&(number, run)| (number, run.iter().map(&work).collect()))
            .collect()
    };
    let mut done = std::thread::scope(|scope| {
        // If no thread can be had, this one does its share.
        let others: Vec<_> = (1..threads.min(runs.len()))
            .filter_map(|_| Builder::new().spawn_scoped(scope, take_runs).ok())
            .collect();
        let mut done = take_runs();
        for other in others {
            done.extend(other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
        }
        done
    });
    done.sort_unstable_by_key(|run| run.0);
    done.into_iter().flat_map(|run| run.1).collect()
}
