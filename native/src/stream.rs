//! Inflates entries out of a pack file that may still be growing.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use zlib_rs::{Inflate, InflateFlush, Status};

use crate::entry::{Header, LONGEST_HEADER, parse_header};
use crate::error::{Error, Result};

const OUTPUT_STEP: usize = 128 << 10;

/// A piece of an entry's inflated data, or the lack of one.
pub enum Step<'a> {
    /// The file has no more bytes yet.
    NeedMoreInput,
    Piece(&'a [u8]),
    Last(&'a [u8]),
}

/// Inflates one entry at a time: `start` it, and then `step` through it.
pub struct EntryStream {
    pub position: u64,
    pub crc: crc32fast::Hasher,
    file: File,
    id_size: usize,
    read_ahead: u64,
    window: Vec<u8>,
    window_start: u64,
    inflate: Inflate,
    output: Vec<u8>,
    remaining: u64,
}

impl EntryStream {
    pub fn open(path: &Path, id_size: usize, read_ahead: u64) -> Result<Self> {
        Ok(Self {
            position: 0,
            crc: crc32fast::Hasher::new(),
            file: File::open(path)?,
            id_size,
            read_ahead,
            window: Vec::new(),
            window_start: 0,
            inflate: Inflate::new(true, 15),
            output: vec![0; OUTPUT_STEP],
            remaining: 0,
        })
    }

    /// Drops the buffered input, because the file is about to be truncated and written again.
    pub fn discard_read_ahead(&mut self) {
        self.window.clear();
    }

    pub fn start(&mut self, offset: u64, end: u64) -> Result<Option<Header>> {
        self.position = offset;
        let unread = self.fill(LONGEST_HEADER, self.read_ahead, end)?;
        let data = &self.window[unread..];
        let Some(header) = parse_header(data, offset, self.id_size)? else { return Ok(None) };
        self.crc.reset();
        self.crc.update(&data[..header.length]);
        self.position += header.length as u64;
        self.inflate.reset(true);
        self.remaining = header.size;
        Ok(Some(header))
    }

    pub fn step(&mut self, end: u64) -> Result<Step<'_>> {
        let read_size = self.remaining.min(OUTPUT_STEP as u64).max(self.read_ahead);
        let unread = self.fill(1, read_size, end)?;
        let input = &self.window[unread..];
        let (read, written) = (self.inflate.total_in(), self.inflate.total_out());
        let status = self
            .inflate
            .decompress(input, &mut self.output, InflateFlush::NoFlush)
            .map_err(|_| Error::InvalidEntry("its compressed data is invalid"))?;
        let (read, written) = (self.inflate.total_in() - read, self.inflate.total_out() - written);
        self.crc.update(&input[..read as usize]);
        self.position += read;
        let finished = status == Status::StreamEnd;
        if written > self.remaining || (finished && written < self.remaining) {
            return Err(Error::InvalidEntry("it does not have the size that it declares"));
        }
        self.remaining -= written;
        let piece = &self.output[..written as usize];
        Ok(match (finished, read + written) {
            (true, _) => Step::Last(piece),
            (false, 0) => Step::NeedMoreInput,
            (false, _) => Step::Piece(piece),
        })
    }

    /// Tries to have `least` bytes from `position` on in the window, and returns where they start.
    fn fill(&mut self, least: usize, read_size: u64, end: u64) -> Result<usize> {
        let window_end = self.window_start + self.window.len() as u64;
        if self.position < self.window_start || self.position + least as u64 > window_end {
            let size = read_size.min(end.saturating_sub(self.position));
            self.window.clear();
            self.window.reserve(size as usize);
            self.window_start = self.position;
            self.file.seek(SeekFrom::Start(self.position))?;
            (&self.file).take(size).read_to_end(&mut self.window)?;
        }
        Ok((self.position - self.window_start) as usize)
    }
}
