//! Reads objects out of a pack by offset, following delta chains without recursion.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use lru::LruCache;

use crate::delta;
use crate::entry::{Form, Header};
use crate::fault::{Fault, Limits, Result, reserve};
use crate::object::{Id, Object};
use crate::stream::{EntryStream, Step};

const BOOKKEEPING_BYTES: usize = 192;

pub type FindOffset<'a> = &'a dyn Fn(&Id) -> Option<u64>;

/// The objects used last. It always keeps two, so that a huge base outlives its result.
pub struct BaseCache {
    pub capacity: usize,
    objects: LruCache<u64, Arc<Object>>,
    cost: usize,
}

impl BaseCache {
    pub fn get(&mut self, offset: u64) -> Option<Arc<Object>> {
        self.objects.get(&offset).cloned()
    }

    pub fn put(&mut self, offset: u64, object: Object) -> Arc<Object> {
        let object = Arc::new(object);
        self.cost += cost_of(&object);
        if let Some(replaced) = self.objects.put(offset, object.clone()) {
            self.cost -= cost_of(&replaced);
        }
        self.trim(2);
        object
    }

    pub fn trim(&mut self, keep: usize) {
        while self.cost > self.capacity && self.objects.len() > keep {
            self.cost -= self.objects.pop_lru().map_or(0, |(_, oldest)| cost_of(&oldest));
        }
    }
}

fn cost_of(object: &Object) -> usize {
    object.data.capacity() + BOOKKEEPING_BYTES
}

pub struct Reader {
    pub cache: BaseCache,
    /// No byte from here on is read.
    pub end: u64,
    stream: EntryStream,
    limits: Limits,
}

impl Reader {
    pub fn open(path: &Path, id_size: usize, limits: Limits) -> Result<Self> {
        let cache = BaseCache { capacity: 8 << 20, objects: LruCache::unbounded(), cost: 0 };
        Ok(Self { cache, end: u64::MAX, stream: EntryStream::open(path, id_size, 4096)?, limits })
    }

    pub fn forget(&mut self) {
        self.stream.forget();
    }

    pub fn read(&mut self, offset: u64, find: FindOffset) -> Result<Arc<Object>> {
        let (mut deltas, mut seen) = (Vec::new(), HashSet::new());
        let mut place = offset;
        let mut current = loop {
            if let Some(cached) = self.cache.get(place) {
                break cached;
            }
            let header = self.header(place)?;
            self.limits.check_delta(header.size)?;
            if let Form::Whole(kind) = header.form {
                let object = Object::new(kind, self.inflate(place)?);
                break self.cache.put(place, object);
            }
            if !seen.insert(place) {
                return Err(Fault::Damaged("its deltas form a cycle").at(place));
            }
            deltas.push(place);
            place = base_of(place, &header, find)?.unwrap_or(place);
        };
        for place in deltas.into_iter().rev() {
            self.cache.trim(1);
            let applied = delta::apply(&current, &self.inflate(place)?, &self.limits, |_| ());
            current = self.cache.put(place, applied.map_err(|fault| fault.at(place))?);
        }
        Ok(current)
    }

    /// The entry at `offset` is known to be resolved, so its chain ends.
    pub fn is_built_on(&mut self, mut offset: u64, base: u64, find: FindOffset) -> Result<bool> {
        while offset != base {
            match base_of(offset, &self.header(offset)?, find)? {
                Some(next) => offset = next,
                None => return Ok(false),
            }
        }
        Ok(true)
    }

    /// Inflates the entry itself: for a delta, that gives the instructions.
    pub fn inflate(&mut self, offset: u64) -> Result<Vec<u8>> {
        let mut data = Vec::new();
        reserve(&mut data, usize::try_from(self.header(offset)?.size).unwrap_or(usize::MAX))?;
        loop {
            match self.stream.step(self.end).map_err(|fault| fault.at(offset))? {
                Step::Starved => return Err(Fault::Damaged("it is cut short").at(offset)),
                Step::Piece(piece) => data.extend_from_slice(piece),
                Step::Last(piece) => {
                    data.extend_from_slice(piece);
                    return Ok(data);
                }
            }
        }
    }

    fn header(&mut self, offset: u64) -> Result<Header> {
        let header = self.stream.start(offset, self.end).map_err(|fault| fault.at(offset))?;
        header.ok_or_else(|| Fault::Damaged("it lies beyond the end").at(offset))
    }
}

fn base_of(offset: u64, header: &Header, find: FindOffset) -> Result<Option<u64>> {
    match header.form {
        Form::Whole(_) => Ok(None),
        Form::OffsetDelta(base) => Ok(Some(base)),
        Form::RefDelta(id) => match find(&id) {
            None => Err(Fault::Damaged("its delta base is missing").at(offset)),
            found => Ok(found),
        },
    }
}
