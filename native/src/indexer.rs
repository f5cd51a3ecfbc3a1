//! Resolves a pack in one pass. It is the twin of `gitnet/pack/python_engine.py`, which explains
//! the method; here, ids come back from other threads a little after their objects are resolved.

use std::collections::{HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use crate::delta::{self, Copied};
use crate::entry::Form;
use crate::fault::{Fault, Limits, Result};
use crate::hashers::{Hashed, Hashers};
use crate::links::{commit_links, scan_tree, tag_target};
use crate::object::{Id, Kind, Object};
use crate::parser::{Entry, Parsed, Parser};
use crate::reader::Reader;
use crate::table::{Row, Table};

const WORK_PER_CALL: usize = 32 << 20;
const WORK_PER_ENTRY: usize = 2048;
const DEEPEST_REBUILD: u32 = 64;
const SHORTEST_USEFUL_COPY: usize = 23;

pub struct Indexer {
    pub parser: Parser,
    pub reader: Reader,
    pub table: Table,
    pub resolved: usize,
    pub expanded: u64,
    pub shallow: HashSet<Id>,
    pub waiting_for_id: HashMap<Id, Vec<usize>>,
    waiting_for_row: HashMap<usize, Vec<usize>>,
    /// Pairs of a base and a delta on it.
    ready: Vec<(usize, usize)>,
    put_off: Vec<(usize, usize)>,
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
            shallow: HashSet::new(),
            waiting_for_id: HashMap::new(),
            waiting_for_row: HashMap::new(),
            ready: Vec::new(),
            put_off: Vec::new(),
            id_size,
            limits,
            work: 0,
        })
    }

    pub fn advance(&mut self, end: u64, count: usize, threads: usize) -> Result<bool> {
        (self.reader.end, self.work) = (end, 0);
        std::thread::scope(|scope| {
            let mut hashers = Hashers::new(scope, self.id_size, threads.saturating_sub(1));
            let more = self.work_a_while(count, threads, &mut hashers);
            self.record_all(hashers.drain())?;
            Ok(more? || !self.ready.is_empty())
        })
    }

    fn work_a_while(
        &mut self,
        count: usize,
        threads: usize,
        hashers: &mut Hashers,
    ) -> Result<bool> {
        while self.work < WORK_PER_CALL * threads.clamp(1, 2) {
            if let Some((base, row)) = self.ready.pop() {
                let delta = self.reader.inflate(self.table.rows[row].offset)?;
                self.resolve(row, base, &delta, hashers)?;
                if !self.waiting_for_id.is_empty() {
                    self.record_all(hashers.drain())?;
                }
            } else if self.table.rows.len() < count {
                let offset = self.parser.position;
                match self.parser.step(self.reader.end).map_err(|fault| fault.at(offset))? {
                    Parsed::Starved => return Ok(false),
                    Parsed::Inflated(size) => self.work += size + WORK_PER_ENTRY,
                    Parsed::Whole { entry, crc } => {
                        let row = Row { offset, crc, depth: 0, kind: None, id: Id::default() };
                        self.table.rows.push(row);
                        self.place(entry, hashers).map_err(|fault| fault.at(offset))?;
                    }
                }
            } else if self.put_off.is_empty() {
                return Ok(false);
            } else {
                self.ready = std::mem::take(&mut self.put_off);
                self.ready.sort_unstable_by(|one, other| other.cmp(one));
            }
        }
        Ok(true)
    }

    fn place(&mut self, entry: Entry, hashers: &mut Hashers) -> Result<()> {
        let row = self.table.rows.len() - 1;
        self.work += WORK_PER_ENTRY;
        let base = match (entry.header.form, entry.hasher) {
            (Form::Whole(kind), Some(hasher)) => {
                self.table.rows[row].kind = Some(kind);
                self.expanded += entry.header.size;
                return self.record(row, hasher.finish()?);
            }
            (Form::Whole(kind), None) => {
                return self.keep(row, Object::new(kind, entry.body), &[], None, hashers);
            }
            (Form::OffsetDelta(offset), _) => {
                let found = self.table.rows.binary_search_by_key(&offset, |row| row.offset);
                found.map_err(|_| Fault::Damaged("its delta base is not an entry"))?
            }
            (Form::RefDelta(id), _) => {
                if self.table.row_of(&id).is_none() {
                    self.record_all(hashers.drain())?;
                }
                let Some(base) = self.table.row_of(&id) else {
                    self.waiting_for_id.entry(id).or_default().push(row);
                    return Ok(());
                };
                base
            }
        };
        let Row { offset, depth, kind, .. } = self.table.rows[base];
        if kind.is_none() {
            self.waiting_for_row.entry(base).or_default().push(row);
        } else if depth <= DEEPEST_REBUILD || self.reader.cache.get(offset).is_some() {
            self.resolve(row, base, &entry.body, hashers)?;
        } else {
            self.put_off.push((base, row));
        }
        Ok(())
    }

    fn resolve(
        &mut self,
        row: usize,
        base: usize,
        delta: &[u8],
        hashers: &mut Hashers,
    ) -> Result<()> {
        let (offset, base_offset) = (self.table.rows[row].offset, self.table.rows[base].offset);
        self.table.rows[row].depth = self.table.rows[base].depth + 1;
        let base = self.reader.read(base_offset, &|id| self.table.offset_of(id))?;
        self.reader.cache.trim(1);
        let is_tree = base.kind == Kind::Tree;
        if is_tree && base.boundaries.get().is_none() {
            let _ =
                base.boundaries.set(scan_tree(&base.data, self.id_size, &[], &[], |_, _| Ok(()))?);
        }
        let mut copies = Vec::new();
        let note = |copy: Copied| {
            if is_tree && copy.length >= SHORTEST_USEFUL_COPY {
                copies.push(copy);
            }
        };
        delta::apply(&base, delta, &self.limits, note)
            .and_then(|object| self.keep(row, object, &copies, is_tree.then_some(base), hashers))
            .map_err(|fault| fault.at(offset))
    }

    fn keep(
        &mut self,
        row: usize,
        object: Object,
        copies: &[Copied],
        base_tree: Option<Arc<Object>>,
        hashers: &mut Hashers,
    ) -> Result<()> {
        if object.kind == Kind::Tree {
            let link = |id, kind| self.table.link(id, kind, &self.limits);
            let known = base_tree.as_ref().and_then(|base| base.boundaries.get());
            let known = known.map_or(&[][..], Vec::as_slice);
            let found = scan_tree(&object.data, self.id_size, copies, known, link)?;
            let _ = object.boundaries.set(found);
        }
        self.work += object.data.len();
        self.expanded += object.data.len() as u64;
        self.table.rows[row].kind = Some(object.kind);
        let waiting = self.waiting_for_row.remove(&row);
        self.release(row, waiting);
        let object = self.reader.cache.put(self.table.rows[row].offset, object);
        self.record_all(hashers.submit(row, object, base_tree))
    }

    fn record_all(&mut self, hashed: Vec<Hashed>) -> Result<()> {
        hashed.into_iter().try_for_each(|Hashed { row, object, id }| {
            id.and_then(|id| self.link_history(&object, &id).and_then(|()| self.record(row, id)))
                .map_err(|fault| fault.at(self.table.rows[row].offset))
        })
    }

    /// Whether a commit's parents count depends on its id.
    fn link_history(&mut self, object: &Object, id: &Id) -> Result<()> {
        if object.kind == Kind::Tag {
            let (target, kind) = tag_target(&object.data, self.id_size)?;
            self.table.link(target, kind, &self.limits)?;
        } else if object.kind == Kind::Commit {
            let (tree, parents) = commit_links(&object.data, self.id_size)?;
            self.table.link(tree, Kind::Tree, &self.limits)?;
            for parent in parents.into_iter().filter(|_| !self.shallow.contains(id)) {
                self.table.link(parent, Kind::Commit, &self.limits)?;
            }
        }
        Ok(())
    }

    fn record(&mut self, row: usize, id: Id) -> Result<()> {
        let twin = self.table.name(row, id)?;
        if row < twin {
            // Readers of the idx find the earlier copy, so it must not need the later one.
            let (earlier, later) = (&self.table.rows[row], &self.table.rows[twin]);
            let find = |id: &Id| self.table.offset_of(id);
            if self.reader.is_built_on(earlier.offset, later.offset, &find)? {
                return Err(Fault::Damaged("its deltas form a cycle"));
            }
            self.work += earlier.depth as usize * WORK_PER_ENTRY;
            self.table.row_by_id.insert(id, row as u32);
        }
        self.resolved += 1;
        let waiting = self.waiting_for_id.remove(&id);
        self.release(row, waiting);
        Ok(())
    }

    fn release(&mut self, base: usize, waiting: Option<Vec<usize>>) {
        self.ready.extend(waiting.into_iter().flatten().rev().map(|row| (base, row)));
    }
}
