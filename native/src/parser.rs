//! Takes the entries of a growing pack one after the other, and can pause within any of them.

use std::path::Path;

use crate::entry::{Form, Header, PACK_HEADER_SIZE};
use crate::fault::{Limits, Result, reserve};
use crate::object::{Hasher, Kind};
use crate::stream::{EntryStream, Step};

const LARGEST_HELD_BLOB: u64 = 8 << 20;

/// A large blob is hashed as it passes, and has no `body`.
pub struct Entry {
    pub header: Header,
    pub body: Vec<u8>,
    pub hasher: Option<Box<Hasher>>,
}

pub enum Parsed {
    Starved,
    Inflated(usize),
    Whole { entry: Entry, crc: u32 },
}

pub struct Parser {
    /// Where the last whole entry ends.
    pub position: u64,
    stream: EntryStream,
    partial: Option<Entry>,
    id_size: usize,
    limits: Limits,
}

impl Parser {
    pub fn open(path: &Path, id_size: usize, limits: Limits) -> Result<Self> {
        let stream = EntryStream::open(path, id_size, 256 << 10)?;
        Ok(Self { position: PACK_HEADER_SIZE, stream, partial: None, id_size, limits })
    }

    pub fn drop_partial_entry(&mut self) {
        self.partial = None;
        self.stream.forget();
    }

    pub fn step(&mut self, end: u64) -> Result<Parsed> {
        let mut entry = match self.partial.take() {
            Some(entry) => entry,
            None => match self.stream.start(self.position, end)? {
                Some(header) => self.begin(header)?,
                None => return Ok(Parsed::Starved),
            },
        };
        let step = self.stream.step(end)?;
        if let Step::Piece(piece) | Step::Last(piece) = step {
            if let Some(hasher) = &mut entry.hasher {
                hasher.update(piece);
            } else {
                reserve(&mut entry.body, piece.len())?;
                entry.body.extend_from_slice(piece);
            }
        }
        let parsed = match step {
            Step::Starved => Parsed::Starved,
            Step::Piece(piece) => Parsed::Inflated(piece.len()),
            Step::Last(_) => {
                self.position = self.stream.position;
                return Ok(Parsed::Whole { entry, crc: self.stream.crc.clone().finalize() });
            }
        };
        self.partial = Some(entry);
        Ok(parsed)
    }

    fn begin(&self, header: Header) -> Result<Entry> {
        match header.form {
            Form::Whole(kind) => self.limits.check_object(kind, header.size)?,
            _ => self.limits.check_delta(header.size)?,
        }
        let mut entry = Entry { header, body: Vec::new(), hasher: None };
        if header.size <= LARGEST_HELD_BLOB {
            reserve(&mut entry.body, header.size as usize)?;
        } else if let Form::Whole(Kind::Blob) = header.form {
            entry.hasher = Some(Box::new(Hasher::new(self.id_size, Kind::Blob, header.size)));
        }
        Ok(entry)
    }
}
