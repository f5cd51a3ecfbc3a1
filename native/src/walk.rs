//! Lists each object that some trees reach, with its earlier version.
//!
//! The list is its own queue: trees are read in the order in which they were listed. A tree's
//! earlier version comes before it, so the entries that the two share are listed already. They are
//! skipped by comparing bytes, and only the others are parsed.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::sync::Arc;

use crate::delta_encoder::common_length;
use crate::error::{Error, Result};
use crate::links::{TreeEntry, scan_tree};
use crate::object::{Id, Object, ObjectType, id_from};
use crate::packs::Packs;

const TREES_PER_CALL: usize = 64;

/// Returns the content of a tree that is in none of the packs, or `None` if it is absent.
pub type ReadTree<'a> = &'a dyn Fn(&[u8]) -> Result<Option<Vec<u8>>>;

/// A listed object. `earlier` is the place of its earlier version in the list.
#[derive(Clone, Copy)]
pub struct Listed {
    pub id: Id,
    pub object_type: ObjectType,
    pub earlier: Option<u32>,
}

/// The list, and the packs that it is read from.
pub struct Walk {
    pub packs: Packs,
    pub objects: Vec<Listed>,
    pub numbers: HashMap<Id, u32>,
    pub id_size: usize,
    next: usize,
}

impl Walk {
    pub fn new(packs: Packs, id_size: usize) -> Self {
        Self { packs, objects: Vec::new(), numbers: HashMap::new(), id_size, next: 0 }
    }

    pub fn add(&mut self, id: Id, object_type: ObjectType, earlier: Option<Id>) {
        if !self.numbers.contains_key(&id) {
            let earlier = earlier
                .and_then(|id| self.numbers.get(&id).copied())
                .filter(|&number| self.objects[number as usize].object_type == object_type);
            self.numbers.insert(id, self.objects.len() as u32);
            self.objects.push(Listed { id, object_type, earlier });
        }
    }

    /// Reads a bounded number of the listed trees, and returns whether some may be left.
    pub fn advance(&mut self, read_tree: ReadTree) -> Result<bool> {
        let mut count = 0;
        while let Some(&listed) = self.objects.get(self.next) {
            if count == TREES_PER_CALL {
                return Ok(true);
            }
            self.next += 1;
            if listed.object_type != ObjectType::Tree {
                continue;
            }
            count += 1;
            let Some(tree) = self.tree(&listed.id, read_tree)? else { continue };
            let earlier = match listed.earlier.map(|number| self.objects[number as usize].id) {
                Some(id) => self.tree(&id, read_tree)?,
                None => None,
            };
            let empty = Object::new(ObjectType::Tree, Vec::new());
            self.add_entries(&tree, earlier.as_deref().unwrap_or(&empty))
                .ok_or_else(|| self.invalid(&listed.id, "is a malformed tree"))?;
        }
        Ok(false)
    }

    fn tree(&mut self, id: &Id, read_tree: ReadTree) -> Result<Option<Arc<Object>>> {
        match self.packs.read(id)? {
            Some(tree) if tree.object_type == ObjectType::Tree => Ok(Some(tree)),
            Some(_) => Err(self.invalid(id, "is not a tree")),
            None => Ok(read_tree(&id[..self.id_size])?
                .map(|data| Arc::new(Object::new(ObjectType::Tree, data)))),
        }
    }

    /// Lists the entries that `earlier` does not have. `None` means that a tree is malformed.
    fn add_entries(&mut self, tree: &Object, earlier: &Object) -> Option<()> {
        if earlier.boundaries.get().is_none() {
            let found = scan_tree(&earlier.data, self.id_size, &[], &[], |_, _| ()).ok()?;
            let _ = earlier.boundaries.set(found);
        }
        let mut old = earlier.boundaries.get()?.as_slice();
        let mut boundaries = Vec::with_capacity(old.len() + 2);
        let mut position = 0;
        while position < tree.data.len() {
            let (rest, old_rest) = (&tree.data[position..], &earlier.data[old[0]..]);
            let same_until = old[0] + common_length(rest, old_rest);
            let shared = old.partition_point(|&at| at <= same_until) - 1;
            if shared > 0 {
                boundaries.extend(old[..shared].iter().map(|at| at - old[0] + position));
                position += old[shared] - old[0];
                old = &old[shared..];
                continue;
            }
            let entry = TreeEntry::parse(rest, self.id_size)?;
            let old_entry = TreeEntry::parse(old_rest, self.id_size);
            let order = old_entry.as_ref().map(|old| old.sort_key().cmp(entry.sort_key()));
            if order.is_some_and(Ordering::is_le) {
                old = &old[1..];
            }
            if order != Some(Ordering::Less) {
                let same_name = old_entry.filter(|_| order == Some(Ordering::Equal));
                if let Some(object_type) = entry.object_type() {
                    self.add(id_from(entry.id), object_type, same_name.map(|old| id_from(old.id)));
                }
                boundaries.push(position);
                position += entry.size;
            }
        }
        boundaries.push(position);
        let _ = tree.boundaries.set(boundaries);
        Some(())
    }

    fn invalid(&self, id: &Id, fault: &str) -> Error {
        let hex: String = id[..self.id_size].iter().map(|byte| format!("{byte:02x}")).collect();
        Error::InvalidPack(format!("the object {hex} {fault}"))
    }
}
