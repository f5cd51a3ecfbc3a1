//! Reads objects by id out of several finished packs.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use lru::LruCache;

use crate::error::{Error, Limits, Result};
use crate::idx::Index;
use crate::object::{Id, Object, ObjectType};
use crate::reader::{FindOffset, Reader};

const MOST_OPEN_PACKS: NonZeroUsize = NonZeroUsize::new(8).unwrap();
const FIRST_PACK_CACHE: usize = 48 << 20;

/// Packs in the order in which they are searched. A pack that has vanished counts as empty.
pub struct Packs {
    packs: Vec<(PathBuf, Index)>,
    readers: LruCache<usize, Reader>,
    id_size: usize,
    limits: Limits,
}

impl Packs {
    /// Takes the paths of each pack and its idx.
    pub fn new(paths: Vec<(PathBuf, PathBuf)>, id_size: usize, limits: Limits) -> Self {
        let packs = paths.into_iter().map(|(pack, idx)| (pack, Index::new(idx, id_size))).collect();
        Self { packs, readers: LruCache::new(MOST_OPEN_PACKS), id_size, limits }
    }

    pub fn close(&mut self) {
        self.readers.clear();
        self.packs.clear();
    }

    /// Returns the first pack with an object, its row in the idx, and its offset.
    pub fn find(&self, id: &Id) -> Result<Option<(usize, u32, u64)>> {
        for (pack, (_, index)) in self.packs.iter().enumerate() {
            if let Some((row, offset)) = index.find(id)? {
                return Ok(Some((pack, row, offset)));
            }
        }
        Ok(None)
    }

    pub fn read(&mut self, id: &Id) -> Result<Option<Arc<Object>>> {
        self.with_entry(id, Reader::read)
    }

    pub fn type_of(&mut self, id: &Id) -> Result<Option<ObjectType>> {
        self.with_entry(id, Reader::type_of)
    }

    fn with_entry<T>(
        &mut self,
        id: &Id,
        work: impl FnOnce(&mut Reader, u64, FindOffset) -> Result<T>,
    ) -> Result<Option<T>> {
        let Some((pack, _, offset)) = self.find(id)? else { return Ok(None) };
        let (path, index) = &self.packs[pack];
        let opened = self.readers.try_get_or_insert_mut(pack, || {
            let mut reader = Reader::open(path, self.id_size, self.limits)?;
            if pack == 0 {
                reader.cache.capacity = FIRST_PACK_CACHE;
            }
            Ok(reader)
        });
        let find = |id: &Id| Some(index.find(id).ok()??.1);
        match opened.and_then(|reader| work(reader, offset, &find)) {
            Err(error) if error.is_not_found() => Ok(None),
            Err(Error::InvalidPack(message)) => {
                Err(Error::InvalidPack(format!("in '{}', {message}", path.display())))
            }
            done => done.map(Some),
        }
    }
}
