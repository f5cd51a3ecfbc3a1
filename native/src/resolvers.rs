//! Hashes objects on spare cores. Hashing is most of the work, so whenever the workers' queue is
//! full, the thread that resolves hashes a batch itself.

use std::sync::Arc;
use std::thread::{Builder, Scope};

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};

use crate::error::Result;
use crate::object::{Id, Object};

const BATCH_BYTES: usize = 512 << 10;
/// Queued objects stay in memory, even if the cache evicts them.
const LARGEST_QUEUED: usize = 4 << 20;

/// Rows with their objects, and for a tree its delta base.
type Batch = Vec<(usize, Arc<Object>, Option<Arc<Object>>)>;

/// An object and its id, with its row in the table.
pub struct Hashed {
    pub row: usize,
    pub object: Arc<Object>,
    pub id: Result<Id>,
}

/// A pool of hashing threads, which start on demand and end with `scope`.
pub struct Hashers<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    id_size: usize,
    unstarted: usize,
    batch: Batch,
    batch_bytes: usize,
    jobs: (Sender<Batch>, Receiver<Batch>),
    results: (Sender<Vec<Hashed>>, Receiver<Vec<Hashed>>),
    outstanding: usize,
}

impl<'scope, 'env> Hashers<'scope, 'env> {
    pub fn new(scope: &'scope Scope<'scope, 'env>, id_size: usize, threads: usize) -> Self {
        Self {
            scope,
            id_size,
            unstarted: threads,
            batch: Vec::new(),
            batch_bytes: 0,
            jobs: bounded(4 * threads),
            results: unbounded(),
            outstanding: 0,
        }
    }

    /// Queues an object, and returns those that have been hashed meanwhile.
    pub fn submit(
        &mut self,
        row: usize,
        object: Arc<Object>,
        base: Option<Arc<Object>>,
    ) -> Vec<Hashed> {
        self.batch_bytes +=
            object.data.len().max(base.as_ref().map_or(0, |base| base.data.len())) + 256;
        self.batch.push((row, object, base));
        if self.batch_bytes < BATCH_BYTES {
            return Vec::new();
        }
        let is_huge = std::mem::take(&mut self.batch_bytes) > LARGEST_QUEUED;
        let batch = std::mem::take(&mut self.batch);
        self.start_thread();
        let unsent = if is_huge {
            Some(batch)
        } else {
            self.jobs.0.try_send(batch).err().map(|full| full.into_inner())
        };
        if unsent.is_none() {
            self.outstanding += 1;
        }
        let mut hashed = hash_all(unsent.unwrap_or_default(), self.id_size);
        for batch in self.results.1.try_iter() {
            self.outstanding -= 1;
            hashed.extend(batch);
        }
        hashed
    }

    /// Waits for all queued objects, and returns them.
    pub fn drain(&mut self) -> Vec<Hashed> {
        self.batch_bytes = 0;
        let mut hashed = hash_all(std::mem::take(&mut self.batch), self.id_size);
        for _ in 0..std::mem::take(&mut self.outstanding) {
            hashed.extend(match self.jobs.1.try_recv() {
                Ok(batch) => hash_all(batch, self.id_size),
                Err(_) => self.results.1.recv().unwrap_or_default(),
            });
        }
        hashed
    }

    fn start_thread(&mut self) {
        if self.unstarted == 0 {
            return;
        }
        self.unstarted -= 1;
        let (jobs, results, id_size) = (self.jobs.1.clone(), self.results.0.clone(), self.id_size);
        let work = move || jobs.iter().all(|batch| results.send(hash_all(batch, id_size)).is_ok());
        // If no thread can be had, `drain` does its share.
        let _ = Builder::new().spawn_scoped(self.scope, work);
    }
}

fn hash_all(batch: Batch, id_size: usize) -> Vec<Hashed> {
    batch
        .into_iter()
        .map(|(row, object, base)| Hashed { row, id: object.id(id_size, base.as_deref()), object })
        .collect()
}
