//! Indexes a pack in one pass while it is being received, as `git index-pack` does in two.
//!
//! `gitnet/pack/python_engine.py` explains the method. The one difference is that this thread only
//! inflates entries and keeps the books. `resolvers` builds and hashes the objects on all cores, so
//! an id is known a little after its entry is parsed.

use std::path::Path;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use crate::delta;
use crate::entry::EntryType;
use crate::error::{Error, Limits, Result};
use crate::links::{commit_links, scan_tree, tag_target};
use crate::object::{Id, Object, ObjectType};
use crate::parser::{Entry, ParseStep, Parser};
use crate::reader::Reader;
use crate::resolvers::{Job, Outcomes, Resolved, Resolvers, Slot, Source};
use crate::table::{Row, Table};

const WORK_PER_CALL: usize = 32 << 20;
const WORK_PER_ENTRY: usize = 2048;
/// A delta is inflated, and may then hold an instruction in every second byte.
const WORK_PER_DELTA_BYTE: usize = 3;
/// Rebuilding a longer chain for each of its deltas would take quadratic time.
const DEEPEST_REBUILD: u32 = 64;
/// Queued objects stay in memory whatever the size of the cache, and cannot be cancelled.
const LARGEST_QUEUED: usize = 4 << 20;

/// The state of indexing one pack. A row is the number of an entry, in pack order.
pub struct Indexer {
    pub parser: Parser,
    pub reader: Reader,
    pub table: Table,
    pub resolved: usize,
    pub expanded: u64,
    pub shallow: HashSet<Id>,
    pub waiting_for_id: HashMap<Id, Vec<usize>>,
    waiting_for_row: HashMap<usize, Vec<usize>>,
    /// The rows that `Resolvers` has not given back yet.
    queued: HashMap<usize, Slot>,
    /// Pairs of a base and a delta on it.
    ready: Vec<(usize, usize)>,
    /// Such pairs whose base is deep in a chain and not cached. They are resolved last.
    deferred: Vec<(usize, usize)>,
    id_size: usize,
    limits: Limits,
    work: usize,
}

impl Indexer {
    pub fn open(path: &Path, id_size: usize, limits: Limits) -> Result<Self> {
        Ok(Self {
            parser: Parser::open(path, id_size, limits)?,
            reader: Reader::open(path, id_size, limits)?,
            table: Table::new(id_size),
            resolved: 0,
            expanded: 0,
            shallow: HashSet::default(),
            waiting_for_id: HashMap::default(),
            waiting_for_row: HashMap::default(),
            queued: HashMap::default(),
            ready: Vec::new(),
            deferred: Vec::new(),
            id_size,
            limits,
            work: 0,
        })
    }

    /// Does a bounded amount of work, and returns whether another call would get further.
    pub fn advance(&mut self, end: u64, count: usize, threads: usize) -> Result<bool> {
        (self.reader.end, self.work) = (end, 0);
        std::thread::scope(|scope| {
            let mut resolvers =
                Resolvers::new(scope, self.id_size, self.limits, threads.saturating_sub(1));
            let more = self.index_batch(count, threads, &mut resolvers);
            self.record_all(resolvers.drain())?;
            Ok(more? || !self.ready.is_empty())
        })
    }

    /// Takes ready deltas first, then new entries, and the deferred deltas last.
    fn index_batch(
        &mut self,
        count: usize,
        threads: usize,
        resolvers: &mut Resolvers,
    ) -> Result<bool> {
        while self.work < WORK_PER_CALL * threads.clamp(1, 2) {
            if let Some((base, row)) = self.ready.pop() {
                let delta = self.reader.inflate(self.table.rows[row].offset)?;
                self.resolve(row, base, delta, resolvers)?;
                if !self.waiting_for_id.is_empty() {
                    self.record_all(resolvers.drain())?;
                }
            } else if self.table.rows.len() < count {
                let offset = self.parser.position;
                match self.parser.step(self.reader.end).map_err(|error| error.at(offset))? {
                    ParseStep::NeedMoreInput => return Ok(false),
                    ParseStep::Inflated(size) => self.work += size + WORK_PER_ENTRY,
                    ParseStep::Complete { entry, crc } => {
                        let row =
                            Row { offset, crc, depth: 0, object_type: None, id: Id::default() };
                        self.table.rows.push(row);
                        self.add_entry(entry, resolvers).map_err(|error| error.at(offset))?;
                    }
                }
            } else if self.deferred.is_empty() {
                return Ok(false);
            } else {
                self.ready = std::mem::take(&mut self.deferred);
                self.ready.sort_unstable_by(|left, right| right.cmp(left));
            }
        }
        Ok(true)
    }

    /// Handles the entry just parsed: adds a whole object, and resolves or queues a delta.
    fn add_entry(&mut self, entry: Entry, resolvers: &mut Resolvers) -> Result<()> {
        let row = self.table.rows.len() - 1;
        self.work += WORK_PER_ENTRY;
        let base = match (entry.header.entry_type, entry.hasher) {
            (EntryType::Whole(object_type), Some(hasher)) => {
                self.table.rows[row].object_type = Some(object_type);
                self.expanded += entry.header.size;
                return self.record_id(row, hasher.finish()?);
            }
            (EntryType::Whole(object_type), None) => {
                let size = entry.body.len();
                self.table.rows[row].object_type = Some(object_type);
                self.spend(size);
                let source = Source::Whole(Object::new(object_type, entry.body));
                return self.submit(row, source, size, resolvers);
            }
            (EntryType::OffsetDelta(offset), _) => {
                let found = self.table.rows.binary_search_by_key(&offset, |row| row.offset);
                found.map_err(|_| Error::InvalidEntry("its delta base is not an entry"))?
            }
            (EntryType::RefDelta(id), _) => {
                if self.table.row_of(&id).is_none() {
                    self.record_all(resolvers.drain())?;
                }
                let Some(base) = self.table.row_of(&id) else {
                    self.waiting_for_id.entry(id).or_default().push(row);
                    return Ok(());
                };
                base
            }
        };
        let Row { offset, depth, object_type, .. } = self.table.rows[base];
        if object_type.is_none() {
            self.waiting_for_row.entry(base).or_default().push(row);
        } else if depth <= DEEPEST_REBUILD
            || self.queued.contains_key(&base)
            || self.reader.cache.get(offset).is_some()
        {
            self.resolve(row, base, entry.body, resolvers)?;
        } else {
            self.deferred.push((base, row));
        }
        Ok(())
    }

    /// Has the delta of `row` applied to the object of the row `base`.
    fn resolve(
        &mut self,
        row: usize,
        base: usize,
        delta: Vec<u8>,
        resolvers: &mut Resolvers,
    ) -> Result<()> {
        let Row { depth, object_type, .. } = self.table.rows[base];
        self.table.rows[row].depth = depth + 1;
        self.spend(WORK_PER_DELTA_BYTE * delta.len());
        // If the sizes are malformed or false, applying the delta fails.
        let (base_size, size) = delta::declared_sizes(&delta).unwrap_or_default();
        let mut bytes = size.max(base_size).saturating_add(delta.len());
        if bytes > LARGEST_QUEUED {
            self.record_all(resolvers.drain())?;
        }
        let base = match self.queued.get(&base) {
            Some(slot) => slot.clone(),
            None => {
                let object = self.read_base(base)?;
                bytes = bytes.max(object.data.len());
                Arc::new(Some(object).into())
            }
        };
        self.table.rows[row].object_type = object_type;
        self.submit(row, Source::Delta { base, delta }, bytes, resolvers)?;
        self.spend(size);
        Ok(())
    }

    /// Takes an object from the cache, or rebuilds it from the file.
    fn read_base(&mut self, row: usize) -> Result<Arc<Object>> {
        let base = self.reader.read(self.table.rows[row].offset, &|id| self.table.offset_of(id))?;
        let work = std::mem::take(&mut self.reader.work);
        self.spend(work);
        self.reader.cache.trim(1);
        if base.object_type == ObjectType::Tree && base.boundaries.get().is_none() {
            self.spend(base.data.len());
            let _ = base.boundaries.set(scan_tree(&base.data, self.id_size, &[], &[], |_, _| ())?);
        }
        Ok(base)
    }

    /// Starts the work on a row whose type is set, which makes the deltas that wait for it ready.
    fn submit(
        &mut self,
        row: usize,
        source: Source,
        bytes: usize,
        resolvers: &mut Resolvers,
    ) -> Result<()> {
        let waiting = self.waiting_for_row.remove(&row);
        self.mark_ready(row, waiting);
        let job = Job { row, source: Some(source), slot: Slot::default() };
        if bytes > LARGEST_QUEUED {
            self.record_all(resolvers.drain())?;
            return self.record_all(resolvers.run_here(job));
        }
        self.queued.insert(row, job.slot.clone());
        self.record_all(resolvers.submit(job, bytes))
    }

    fn record_all(&mut self, outcomes: Outcomes) -> Result<()> {
        outcomes.into_iter().try_for_each(|(row, outcome)| {
            let recorded = outcome.and_then(|resolved| self.record(row, resolved));
            recorded.map_err(|error| error.at(self.table.rows[row].offset))
        })
    }

    fn record(&mut self, row: usize, Resolved { object, id, links }: Resolved) -> Result<()> {
        self.queued.remove(&row);
        for (target, object_type) in links {
            self.table.link(target, object_type, &self.limits)?;
        }
        self.link_history(&object, &id)?;
        self.reader.cache.put(self.table.rows[row].offset, object);
        self.record_id(row, id)
    }

    /// Records the links of a commit or tag. The id tells whether a commit is shallow.
    fn link_history(&mut self, object: &Object, id: &Id) -> Result<()> {
        if object.object_type == ObjectType::Tag {
            let (target, object_type) = tag_target(&object.data, self.id_size)?;
            self.table.link(target, object_type, &self.limits)?;
        } else if object.object_type == ObjectType::Commit {
            let (tree, parents) = commit_links(&object.data, self.id_size)?;
            self.table.link(tree, ObjectType::Tree, &self.limits)?;
            if !self.shallow.contains(id) {
                for parent in parents {
                    self.table.link(parent, ObjectType::Commit, &self.limits)?;
                }
            }
        }
        Ok(())
    }

    /// Gives a row its id, which makes the deltas that wait for that id ready.
    fn record_id(&mut self, row: usize, id: Id) -> Result<()> {
        let first_row = self.table.set_id(row, id)?;
        if row < first_row {
            // Readers of the idx find the earlier copy, so it must not need the later one.
            let (earlier, later) = (&self.table.rows[row], &self.table.rows[first_row]);
            let find = |id: &Id| self.table.offset_of(id);
            if self.reader.depends_on(earlier.offset, later.offset, &find)? {
                return Err(Error::InvalidEntry("its deltas form a cycle"));
            }
            self.spend(earlier.depth as usize * WORK_PER_ENTRY);
            self.table.row_by_id.insert(id, row as u32);
        }
        self.resolved += 1;
        let waiting = self.waiting_for_id.remove(&id);
        self.mark_ready(row, waiting);
        Ok(())
    }

    /// Counts work against this call's share, and against `max_expansion`.
    fn spend(&mut self, work: usize) {
        self.work += work;
        self.expanded += work as u64;
    }

    fn mark_ready(&mut self, base: usize, waiting: Option<Vec<usize>>) {
        self.ready.extend(waiting.into_iter().flatten().rev().map(|row| (base, row)));
    }
}
