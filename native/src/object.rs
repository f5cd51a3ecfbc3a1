//! Objects and their ids: the hash of `<type> SP <size> NUL <content>`.

use std::sync::{Arc, OnceLock};

use sha2::Digest;

use crate::error::{Error, Result};
use crate::stopping::{INTERVAL, pace};

/// The type of an object, with its number in the pack format.
#[derive(Clone, Copy, PartialEq)]
pub enum ObjectType {
    Commit = 1,
    Tree = 2,
    Blob = 3,
    Tag = 4,
}

impl ObjectType {
    pub const ALL: [Self; 4] = [Self::Commit, Self::Tree, Self::Blob, Self::Tag];

    pub fn name(self) -> &'static str {
        ["commit", "tree", "blob", "tag"][self as usize - 1]
    }
}

/// A raw object id. A SHA-1 is padded with zeros.
pub type Id = [u8; 32];

pub fn id_from(raw: &[u8]) -> Id {
    let mut id = Id::default();
    let size = raw.len().min(id.len());
    id[..size].copy_from_slice(&raw[..size]);
    id
}

const HASH_STATE_INTERVAL: usize = 2048;

/// A resolved object in memory.
pub struct Object {
    pub object_type: ObjectType,
    pub data: Vec<u8>,
    /// For a tree: where each entry starts, and where the last one ends.
    pub boundaries: OnceLock<Vec<usize>>,
    /// For a tree: the state of its hash after each `HASH_STATE_INTERVAL`.
    hash_states: OnceLock<Vec<Arc<Hasher>>>,
}

impl Object {
    pub fn new(object_type: ObjectType, data: Vec<u8>) -> Self {
        Self { object_type, data, boundaries: OnceLock::new(), hash_states: OnceLock::new() }
    }

    /// Hashes the object.
    /// Most trees have the size of their delta `base`, and so its header. Up to their first
    /// difference the two hashes are the same work, collision check included, so it is not redone.
    pub fn id(&self, id_size: usize, base: Option<&Self>) -> Result<Id> {
        let mut hash_states =
            base.map(|base| self.hash_states_shared_with(base)).unwrap_or_default();
        let mut hasher = match hash_states.last() {
            Some(state) => Hasher::clone(state),
            None => Hasher::new(id_size, self.object_type, self.data.len() as u64),
        };
        let mut rest = &self.data[hash_states.len() * HASH_STATE_INTERVAL..];
        if self.object_type == ObjectType::Tree {
            while let Some(block) = rest.split_off(..HASH_STATE_INTERVAL) {
                hasher.update(block);
                hash_states.push(Arc::new(hasher.clone()));
                if self.data.len() > INTERVAL {
                    pace(block.len())?;
                }
            }
            let _ = self.hash_states.set(hash_states);
        }
        // Only the calling thread is given objects of this size.
        while let Some(block) = rest.split_off(..INTERVAL) {
            hasher.update(block);
            pace(block.len())?;
        }
        hasher.update(rest);
        hasher.finish()
    }

    fn hash_states_shared_with(&self, base: &Self) -> Vec<Arc<Hasher>> {
        let same_header =
            self.object_type == base.object_type && self.data.len() == base.data.len();
        let known = base.hash_states.get().filter(|_| same_header).into_iter().flatten();
        let blocks =
            self.data.chunks(HASH_STATE_INTERVAL).zip(base.data.chunks(HASH_STATE_INTERVAL));
        let shared = known.zip(blocks).take_while(|(_, (ours, theirs))| ours == theirs);
        shared.map(|(state, _)| state.clone()).collect()
    }
}

/// Computes an object id. SHA-1 is computed with collision detection, as in git.
#[derive(Clone)]
pub enum Hasher {
    Sha1(sha1dc::Hasher),
    Sha256(sha2::Sha256),
}

impl Hasher {
    pub fn new(id_size: usize, object_type: ObjectType, size: u64) -> Self {
        let mut hasher = match id_size {
            20 => Self::Sha1(sha1dc::Hasher::new()),
            _ => Self::Sha256(sha2::Sha256::new()),
        };
        hasher.update(format!("{} {size}\0", object_type.name()).as_bytes());
        hasher
    }

    pub fn update(&mut self, data: &[u8]) {
        match self {
            Self::Sha1(hasher) => hasher.update(data),
            Self::Sha256(hasher) => hasher.update(data),
        }
    }

    pub fn finish(self) -> Result<Id> {
        match self {
            Self::Sha1(hasher) => match hasher.finalize() {
                Ok(digest) => Ok(id_from(digest.as_ref())),
                Err(_) => Err(Error::InvalidEntry("it is part of a SHA-1 collision attack")),
            },
            Self::Sha256(hasher) => Ok(hasher.finalize().into()),
        }
    }
}
