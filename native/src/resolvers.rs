//! Applies deltas, scans trees and hashes objects, in batches, on all cores.
//!
//! A delta's base may be in an earlier batch that another thread still works on. So each job has a
//! `Slot`, in which later jobs wait for its object. Batches are taken strictly in order, so no wait
//! is for a batch that nobody has. A thread builds all objects of its batch before it hashes any,
//! which keeps those waits short. When the queue is long, the thread that fills it helps.

use std::sync::{Arc, OnceLock};
use std::thread::{Builder, Scope};

use crossbeam_channel::{Receiver, Sender, unbounded};

use crate::delta::{self, Copied};
use crate::error::{Limits, Result};
use crate::links::scan_tree;
use crate::object::{Id, Object, ObjectType};
use crate::stopping;

const BATCH_BYTES: usize = 512 << 10;
const BYTES_PER_JOB: usize = 512;
const BATCHES_PER_THREAD: usize = 6;
const SHORTEST_USEFUL_COPY: usize = 23;

/// Where the object of a job appears, or `None` if it could not be built.
pub type Slot = Arc<OnceLock<Option<Arc<Object>>>>;

/// What an object is built from.
pub enum Source {
    Whole(Object),
    Delta { base: Slot, delta: Vec<u8> },
}

/// The work on the entry of one row.
pub struct Job {
    pub row: usize,
    pub source: Option<Source>,
    pub slot: Slot,
}

impl Drop for Job {
    /// However a job ends, nobody is left waiting for it.
    fn drop(&mut self) {
        let _ = self.slot.set(None);
    }
}

/// An object with its id. For a tree, `links` has the entries that its delta base lacks.
pub struct Resolved {
    pub object: Arc<Object>,
    pub id: Id,
    pub links: Vec<(Id, ObjectType)>,
}

/// The outcome for each row. A delta whose base failed has none.
pub type Outcomes = Vec<(usize, Result<Resolved>)>;

/// A pool of threads, which start on demand and end with `scope`.
pub struct Resolvers<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    id_size: usize,
    limits: Limits,
    threads: usize,
    started: usize,
    batch: Vec<Job>,
    batch_bytes: usize,
    jobs: (Sender<Vec<Job>>, Receiver<Vec<Job>>),
    results: (Sender<Outcomes>, Receiver<Outcomes>),
    outstanding: usize,
}

impl<'scope, 'env> Resolvers<'scope, 'env> {
    pub fn new(
        scope: &'scope Scope<'scope, 'env>,
        id_size: usize,
        limits: Limits,
        threads: usize,
    ) -> Self {
        Self {
            scope,
            id_size,
            limits,
            threads,
            started: 0,
            batch: Vec::new(),
            batch_bytes: 0,
            jobs: unbounded(),
            results: unbounded(),
            outstanding: 0,
        }
    }

    /// Queues a job that holds about `bytes` of memory, and returns what has ended meanwhile.
    pub fn submit(&mut self, job: Job, bytes: usize) -> Outcomes {
        self.batch_bytes += bytes + BYTES_PER_JOB;
        self.batch.push(job);
        if self.batch_bytes < BATCH_BYTES {
            return Vec::new();
        }
        self.send_batch();
        self.start_thread();
        let mut outcomes = Vec::new();
        if self.jobs.1.len() > BATCHES_PER_THREAD * self.threads {
            outcomes = self.take_oldest().unwrap_or_default();
        }
        for ended in self.results.1.try_iter() {
            self.outstanding -= 1;
            outcomes.extend(ended);
        }
        outcomes
    }

    /// Waits for all queued jobs, and returns their outcomes.
    pub fn drain(&mut self) -> Outcomes {
        self.send_batch();
        let mut outcomes = Vec::new();
        while let Some(ended) = self.take_oldest() {
            outcomes.extend(ended);
        }
        let outstanding = std::mem::take(&mut self.outstanding);
        outcomes.extend(self.results.1.iter().take(outstanding).flatten());
        outcomes
    }

    /// Does a job on this thread, where it can be cancelled. Nothing may be queued.
    pub fn run_here(&self, job: Job) -> Outcomes {
        run(vec![job], self.id_size, &self.limits)
    }

    fn send_batch(&mut self) {
        self.batch_bytes = 0;
        if !self.batch.is_empty() && self.jobs.0.send(std::mem::take(&mut self.batch)).is_ok() {
            self.outstanding += 1;
        }
    }

    fn take_oldest(&mut self) -> Option<Outcomes> {
        let batch = self.jobs.1.try_recv().ok()?;
        self.outstanding -= 1;
        Some(run(batch, self.id_size, &self.limits))
    }

    fn start_thread(&mut self) {
        if self.started == self.threads {
            return;
        }
        self.started += 1;
        let (jobs, results) = (self.jobs.1.clone(), self.results.0.clone());
        let (id_size, limits) = (self.id_size, self.limits);
        let work = move || {
            stopping::skip_checkpoints();
            jobs.iter().all(|batch| results.send(run(batch, id_size, &limits)).is_ok())
        };
        // If no thread can be had, this one does its share.
        let _ = Builder::new().spawn_scoped(self.scope, work);
    }
}

/// An object that is not hashed yet.
struct Built {
    object: Arc<Object>,
    base: Option<Arc<Object>>,
    links: Vec<(Id, ObjectType)>,
}

fn run(batch: Vec<Job>, id_size: usize, limits: &Limits) -> Outcomes {
    let mut built = Vec::with_capacity(batch.len());
    for mut job in batch {
        let outcome = job.source.take().and_then(|source| build(source, id_size, limits));
        if let Some(Ok(Built { object, .. })) = &outcome {
            let _ = job.slot.set(Some(object.clone()));
        }
        built.extend(outcome.map(|outcome| (job.row, outcome)));
    }
    let hash = |Built { object, base, links }| {
        Ok(Resolved { id: object.id(id_size, base.as_deref())?, object, links })
    };
    built.into_iter().map(|(row, outcome)| (row, outcome.and_then(hash))).collect()
}

fn build(source: Source, id_size: usize, limits: &Limits) -> Option<Result<Built>> {
    let (base, delta) = match source {
        Source::Whole(object) => return Some(with_links(object, None, &[], id_size)),
        Source::Delta { base, delta } => (base.wait().clone()?, delta),
    };
    let is_tree = base.object_type == ObjectType::Tree;
    let mut copies = Vec::new();
    let note = |copy: Copied| {
        if is_tree && copy.length >= SHORTEST_USEFUL_COPY {
            copies.push(copy);
        }
    };
    let applied = delta::apply(&base, &delta, limits, note);
    Some(applied.and_then(|object| with_links(object, is_tree.then_some(base), &copies, id_size)))
}

fn with_links(
    object: Object,
    base: Option<Arc<Object>>,
    copies: &[Copied],
    id_size: usize,
) -> Result<Built> {
    let mut links = Vec::new();
    if object.object_type == ObjectType::Tree {
        let known = base.as_ref().and_then(|base| base.boundaries.get());
        let known = known.map_or(&[][..], Vec::as_slice);
        let link = |id, object_type| links.push((id, object_type));
        let _ = object.boundaries.set(scan_tree(&object.data, id_size, copies, known, link)?);
    }
    Ok(Built { object: Arc::new(object), base, links })
}
