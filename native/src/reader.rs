//! Reads objects out of a pack by offset, following delta chains without recursion.

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;

use lru::LruCache;

use crate::delta;
use crate::entry::{EntryType, Header};
use crate::error::{Error, Limits, Result, reserve};
use crate::object::{Id, Object, ObjectType};
use crate::stopping::pace;
use crate::stream::{EntryStream, Step};

const BOOKKEEPING_BYTES: usize = 192;
/// What reading one entry costs, apart from its bytes.
const WORK_PER_READ: usize = 2048;
/// Copying a byte costs this much less than inflating or hashing it.
const COPIES_PER_WORK: usize = 4;

pub type FindOffset<'a> = &'a dyn Fn(&Id) -> Option<u64>;

/// An LRU cache of delta bases. It always keeps two, so that a huge base outlives its result.
pub struct BaseCache {
    pub capacity: usize,
    objects: LruCache<u64, Arc<Object>>,
    cost: usize,
}

impl BaseCache {
    pub fn get(&mut self, offset: u64) -> Option<Arc<Object>> {
        self.objects.get(&offset).cloned()
    }

    pub fn put(&mut self, offset: u64, object: impl Into<Arc<Object>>) -> Arc<Object> {
        let object = object.into();
        self.cost += cost_of(&object);
        if let Some(replaced) = self.objects.put(offset, object.clone()) {
            self.cost -= cost_of(&replaced);
        }
        self.trim(2);
        object
    }

    pub fn trim(&mut self, min_objects: usize) {
        while self.cost > self.capacity && self.objects.len() > min_objects {
            self.cost -= self.objects.pop_lru().map_or(0, |(_, oldest)| cost_of(&oldest));
        }
    }
}

fn cost_of(object: &Object) -> usize {
    object.data.capacity() + BOOKKEEPING_BYTES
}

/// Random access to the objects of a pack.
pub struct Reader {
    pub cache: BaseCache,
    /// No byte from here on is read.
    pub end: u64,
    /// The work that `read` has done on objects that were not cached, in bytes.
    pub work: usize,
    stream: EntryStream,
    limits: Limits,
}

impl Reader {
    pub fn open(path: &Path, id_size: usize, limits: Limits) -> Result<Self> {
        let cache = BaseCache { capacity: 8 << 20, objects: LruCache::unbounded(), cost: 0 };
        Ok(Self {
            cache,
            end: u64::MAX,
            work: 0,
            stream: EntryStream::open(path, id_size, 4096)?,
            limits,
        })
    }

    pub fn discard_read_ahead(&mut self) {
        self.stream.discard_read_ahead();
    }

    pub fn read(&mut self, offset: u64, find: FindOffset) -> Result<Arc<Object>> {
        let (mut deltas, mut seen) = (Vec::new(), HashSet::new());
        let mut position = offset;
        let mut current = loop {
            if let Some(cached) = self.cache.get(position) {
                break cached;
            }
            let header = self.header(position)?;
            self.limits.check_delta(header.size)?;
            if let EntryType::Whole(object_type) = header.entry_type {
                let object = Object::new(object_type, self.inflate(position)?);
                self.work += object.data.len();
                break self.cache.put(position, object);
            }
            if !seen.insert(position) {
                return Err(Error::InvalidEntry("its deltas form a cycle").at(position));
            }
            deltas.push(position);
            pace(WORK_PER_READ)?;
            self.work += header.size as usize + WORK_PER_READ;
            position = base_of(position, &header, find)?.unwrap_or(position);
        };
        for position in deltas.into_iter().rev() {
            self.cache.trim(1);
            let applied = delta::apply(&current, &self.inflate(position)?, &self.limits, |_| ());
            current = self.cache.put(position, applied.map_err(|error| error.at(position))?);
            self.work += current.data.len() / COPIES_PER_WORK;
        }
        Ok(current)
    }

    /// The type of the object at `offset`. A delta has that of its base.
    pub fn type_of(&mut self, mut offset: u64, find: FindOffset) -> Result<ObjectType> {
        let mut seen = HashSet::new();
        while seen.insert(offset) {
            let header = self.header(offset)?;
            if let EntryType::Whole(object_type) = header.entry_type {
                return Ok(object_type);
            }
            offset = base_of(offset, &header, find)?.unwrap_or(offset);
        }
        Err(Error::InvalidEntry("its deltas form a cycle").at(offset))
    }

    /// Whether `base` is in the delta chain of `offset`, which must be resolved already.
    pub fn depends_on(&mut self, mut offset: u64, base: u64, find: FindOffset) -> Result<bool> {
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
            match self.stream.step(self.end).map_err(|error| error.at(offset))? {
                Step::NeedMoreInput => {
                    return Err(Error::InvalidEntry("it is cut short").at(offset));
                }
                Step::Piece(piece) => {
                    data.extend_from_slice(piece);
                    pace(piece.len())?;
                }
                Step::Last(piece) => {
                    data.extend_from_slice(piece);
                    return Ok(data);
                }
            }
        }
    }

    fn header(&mut self, offset: u64) -> Result<Header> {
        let header = self.stream.start(offset, self.end).map_err(|error| error.at(offset))?;
        header.ok_or_else(|| Error::InvalidEntry("it lies beyond the end").at(offset))
    }
}

fn base_of(offset: u64, header: &Header, find: FindOffset) -> Result<Option<u64>> {
    match header.entry_type {
        EntryType::Whole(_) => Ok(None),
        EntryType::OffsetDelta(base) => Ok(Some(base)),
        EntryType::RefDelta(id) => match find(&id) {
            None => Err(Error::InvalidEntry("its delta base is missing").at(offset)),
            found => Ok(found),
        },
    }
}
