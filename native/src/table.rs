//! What is known of each entry, and which ids are linked to but absent.

use std::collections::HashMap;

use crate::fault::{Fault, Limits, Result};
use crate::object::{Id, Kind};

const LARGE_OFFSET: u32 = 1 << 31;

pub struct Row {
    pub offset: u64,
    pub crc: u32,
    pub depth: u32,
    /// Known as soon as the content is. The id follows a little later.
    pub kind: Option<Kind>,
    pub id: Id,
}

#[derive(Default)]
pub struct Table {
    id_size: usize,
    pub rows: Vec<Row>,
    pub row_by_id: HashMap<Id, u32>,
    pub absent: HashMap<Id, Kind>,
}

impl Table {
    pub fn new(id_size: usize) -> Self {
        Self { id_size, ..Self::default() }
    }

    pub fn row_of(&self, id: &Id) -> Option<usize> {
        self.row_by_id.get(id).map(|&row| row as usize)
    }

    pub fn offset_of(&self, id: &Id) -> Option<u64> {
        self.row_of(id).map(|row| self.rows[row].offset)
    }

    pub fn link(&mut self, id: Id, kind: Kind, limits: &Limits) -> Result<()> {
        let known = match self.row_of(&id) {
            Some(row) => self.rows[row].kind,
            None => Some(*self.absent.entry(id).or_insert(kind)),
        };
        limits.check_count(self.absent.len())?;
        if known == Some(kind) { Ok(()) } else { Err(self.wrong_type(&id)) }
    }

    /// Returns the row that first had this id, which is another one for a duplicate.
    pub fn name(&mut self, row: usize, id: Id) -> Result<usize> {
        if self.absent.remove(&id).is_some_and(|linked| Some(linked) != self.rows[row].kind) {
            return Err(self.wrong_type(&id));
        }
        self.rows[row].id = id;
        Ok(*self.row_by_id.entry(id).or_insert(row as u32) as usize)
    }

    fn wrong_type(&self, id: &Id) -> Fault {
        let hex: String = id[..self.id_size].iter().map(|byte| format!("{byte:02x}")).collect();
        Fault::Corrupt(format!("the object {hex} is not of the type that a link to it says"))
    }

    /// All of an idx file that lies between its signature and its checksums.
    pub fn idx_tables(&self) -> Vec<u8> {
        let mut rows: Vec<&Row> = self.rows.iter().collect();
        rows.sort_unstable_by(|one, other| (&one.id, one.offset).cmp(&(&other.id, other.offset)));
        let mut tables = Vec::with_capacity(1024 + rows.len() * (self.id_size + 8));
        for first in 0..=u8::MAX {
            tables.extend((rows.partition_point(|row| row.id[0] <= first) as u32).to_be_bytes());
        }
        rows.iter().for_each(|row| tables.extend_from_slice(&row.id[..self.id_size]));
        rows.iter().for_each(|row| tables.extend(row.crc.to_be_bytes()));
        let mut large = Vec::new();
        for row in rows {
            if row.offset < u64::from(LARGE_OFFSET) {
                tables.extend((row.offset as u32).to_be_bytes());
            } else {
                tables.extend((LARGE_OFFSET | (large.len() / 8) as u32).to_be_bytes());
                large.extend(row.offset.to_be_bytes());
            }
        }
        tables.extend(large);
        tables
    }
}
