//! Objects and their ids.

use std::sync::{Arc, OnceLock};

use sha2::Digest;

use crate::fault::{Fault, Result};

/// The numbers are those of the pack format.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Commit = 1,
    Tree = 2,
    Blob = 3,
    Tag = 4,
}

impl Kind {
    pub const ALL: [Self; 4] = [Self::Commit, Self::Tree, Self::Blob, Self::Tag];

    pub fn name(self) -> &'static str {
        ["commit", "tree", "blob", "tag"][self as usize - 1]
    }
}

/// A SHA-1 is padded with zeros.
pub type Id = [u8; 32];

pub fn id_from(raw: &[u8]) -> Id {
    let mut id = Id::default();
    let size = raw.len().min(id.len());
    id[..size].copy_from_slice(&raw[..size]);
    id
}

const MILESTONE_BYTES: usize = 2048;

pub struct Object {
    pub kind: Kind,
    pub data: Vec<u8>,
    /// For a tree: where each entry starts, and where the last one ends.
    pub boundaries: OnceLock<Vec<usize>>,
    /// For a tree: the state of its hash after each `MILESTONE_BYTES`.
    milestones: OnceLock<Vec<Arc<Hasher>>>,
}

impl Object {
    pub fn new(kind: Kind, data: Vec<u8>) -> Self {
        Self { kind, data, boundaries: OnceLock::new(), milestones: OnceLock::new() }
    }

    /// Most trees have the size of their delta `base`, and so its header. Up to their first
    /// difference the two hashes are the same work, collision check included, so it is not redone.
    pub fn id(&self, id_size: usize, base: Option<&Self>) -> Result<Id> {
        let mut milestones = base.map(|base| self.milestones_shared_with(base)).unwrap_or_default();
        let mut hasher = match milestones.last() {
            Some(state) => Hasher::clone(state),
            None => Hasher::new(id_size, self.kind, self.data.len() as u64),
        };
        let mut rest = &self.data[milestones.len() * MILESTONE_BYTES..];
        if self.kind == Kind::Tree {
            while let Some(stretch) = rest.split_off(..MILESTONE_BYTES) {
                hasher.update(stretch);
                milestones.push(Arc::new(hasher.clone()));
            }
            let _ = self.milestones.set(milestones);
        }
        hasher.update(rest);
        hasher.finish()
    }

    fn milestones_shared_with(&self, base: &Self) -> Vec<Arc<Hasher>> {
        let same_header = self.kind == base.kind && self.data.len() == base.data.len();
        let known = base.milestones.get().filter(|_| same_header).into_iter().flatten();
        let stretches = self.data.chunks(MILESTONE_BYTES).zip(base.data.chunks(MILESTONE_BYTES));
        let shared = known.zip(stretches).take_while(|(_, (ours, theirs))| ours == theirs);
        shared.map(|(state, _)| state.clone()).collect()
    }
}

#[derive(Clone)]
pub enum Hasher {
    Sha1(sha1dc::Hasher),
    Sha256(sha2::Sha256),
}

impl Hasher {
    pub fn new(id_size: usize, kind: Kind, size: u64) -> Self {
        let mut hasher = match id_size {
            20 => Self::Sha1(sha1dc::Hasher::new()),
            _ => Self::Sha256(sha2::Sha256::new()),
        };
        hasher.update(format!("{} {size}\0", kind.name()).as_bytes());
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
                Err(_) => Err(Fault::Damaged("it is part of a SHA-1 collision attack")),
            },
            Self::Sha256(hasher) => Ok(hasher.finalize().into()),
        }
    }
}
