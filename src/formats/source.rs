//! Reading HDF5 with care: no file locks, checked types and shapes, and errors that name the place.

use std::path::{Path, PathBuf};

use hdf5::types::{CompoundField, CompoundType, FloatSize, TypeDescriptor};
use hdf5::{Dataset, File};

use crate::error::{Error, Result};

/// A user's file, open for reading.
pub struct Source {
    pub file: File,
    path: PathBuf,
}

impl Source {
    pub fn open(path: &Path) -> Result<Self> {
        std::fs::File::open(path).map_err(|cause| Error::in_file(path, cause))?;
        // HDF5 locks even to read, which fails on NFS and Lustre.
        let file = File::with_options().with_fapl(|access| access.file_locking(false)).open(path).map_err(|cause| {
            let cause = cause.to_string();
            Error::in_file(
                path,
                if cause.contains("truncated") {
                    format!("the file is cut off; copy it again ({cause})")
                } else {
                    format!("cannot be read as HDF5 ({cause})")
                },
            )
        })?;
        Ok(Self { file, path: path.into() })
    }

    pub fn error(&self, place: &str, cause: impl std::fmt::Display) -> Error {
        Error::in_file(&self.path, format!("{place}: {cause}"))
    }

    pub fn has(&self, name: &str) -> bool {
        // Asking for a path whose group is missing is an error, so each level is asked for in turn.
        name.match_indices('/').map(|slash| &name[..slash.0]).chain([name]).all(|path| self.file.link_exists(path))
    }

    pub fn dataset(&self, name: &str) -> Result<Dataset> {
        if !self.has(name) {
            return Err(self.error(name, "there is no such dataset"));
        }
        self.file.dataset(name).map_err(|cause| {
            let (major, minor, _) = hdf5::library_version();
            self.error(
                name,
                format!(
                    "{cause}. If h5py wrote this with libver=\"latest\", HDF5 {major}.{minor} may be too old for it: \
                 write it with the default, or build sgwb with the feature bundled-hdf5"
                ),
            )
        })
    }

    /// A numeric attribute of the group `place`.
    pub fn attribute(&self, place: &str, name: &str) -> Result<f64> {
        let value =
            self.file.group(place).and_then(|group| group.attr(name)).and_then(|attribute| attribute.read_raw::<f64>());
        match value.as_deref() {
            Ok(&[value]) if value.is_finite() => Ok(value),
            _ => Err(self.error(place, format!("the attribute {name} is missing or is not a number"))),
        }
    }

    /// One number per row: the dataset `name`, or its `field` if it is a compound.
    pub fn column(&self, name: &str, field: Option<&str>) -> Result<Column<'_>> {
        let dataset = self.dataset(name)?;
        let place = field.map_or(name.into(), |field| format!("{name}, field {field}"));
        let descriptor =
            dataset.dtype().and_then(|dtype| dtype.to_descriptor()).map_err(|cause| self.error(name, cause))?;
        // HDF5 reads a field that the file lacks as zeros, with no error.
        let element = match (&descriptor, field) {
            (TypeDescriptor::Compound(compound), Some(field)) => {
                compound.fields.iter().find(|f| f.name == field).map(|f| &f.ty)
            }
            (_, Some(_)) => None,
            (other, None) => Some(other),
        };
        match element {
            Some(
                TypeDescriptor::Float(_)
                | TypeDescriptor::Integer(_)
                | TypeDescriptor::Unsigned(_)
                | TypeDescriptor::Boolean,
            ) => {}
            Some(other) => return Err(self.error(&place, format!("holds {other}, not real numbers"))),
            None => return Err(self.error(&place, "there is no such field")),
        }
        Ok(Column { source: self, shape: dataset.shape(), dataset, field: field.map(Into::into), place })
    }
}

/// Numbers in a dataset, read by rows of its first dimension.
pub struct Column<'a> {
    source: &'a Source,
    dataset: Dataset,
    field: Option<String>,
    shape: Vec<usize>,
    pub place: String,
}

impl Column<'_> {
    pub fn rows(&self) -> usize {
        self.shape.first().copied().unwrap_or(1)
    }

    /// Checks that a row holds `width` numbers, and that there are at most `limit` rows.
    pub fn shaped(self, width: usize, limit: usize) -> Result<Self> {
        if self.shape.iter().skip(1).try_fold(1usize, |size, &n| size.checked_mul(n)) != Some(width) {
            return Err(self
                .source
                .error(&self.place, format!("has the shape {:?}, but each row should hold {width}", self.shape)));
        }
        if self.rows() > limit {
            return Err(self.source.error(&self.place, format!("has {} rows, and the limit is {limit}", self.rows())));
        }
        Ok(self)
    }

    pub fn read(&self, rows: std::ops::Range<usize>) -> Result<Vec<f64>> {
        self.read_every(rows.start, 1, rows.len())
    }

    /// `count` rows, `step` apart.
    pub fn read_every(&self, first: usize, step: usize, count: usize) -> Result<Vec<f64>> {
        let mut values = vec![0.0; count * self.shape.iter().skip(1).product::<usize>()];
        if !values.is_empty() {
            self.read_into(first, step, count, &mut values)
                .map_err(|cause| self.source.error(&self.place, format!("cannot be read: {cause}")))?;
        }
        Ok(values)
    }

    fn read_into(&self, first: usize, step: usize, count: usize, values: &mut [f64]) -> hdf5::Result<()> {
        let float = TypeDescriptor::Float(FloatSize::U8);
        let wanted = hdf5::Datatype::from_descriptor(&match &self.field {
            Some(field) => {
                TypeDescriptor::Compound(CompoundType { fields: vec![CompoundField::new(field, float, 0, 0)], size: 8 })
            }
            None => float,
        })?;
        let mut slab = vec![hdf5::SliceOrIndex::from(..); self.shape.len()];
        let mut stored = self.dataset.space()?;
        if let Some(rows) = slab.first_mut() {
            *rows = hdf5::SliceOrIndex::SliceCount { start: first, step, block: 1, count };
            stored = stored.select(hdf5::Hyperslab::from(slab))?;
        }
        let memory = hdf5::Dataspace::try_new(values.len())?;
        // The crate's safe readers need the name of a compound's field at compile time.
        // SAFETY: `memory` and `wanted` describe exactly the f64s of `values`, all ids are open,
        // and the library's lock is held.
        let status = hdf5::sync::sync(|| unsafe {
            let buffer = values.as_mut_ptr().cast();
            hdf5_sys::h5d::H5Dread(
                self.dataset.id(),
                wanted.id(),
                memory.id(),
                stored.id(),
                hdf5_sys::h5p::H5P_DEFAULT,
                buffer,
            )
        });
        hdf5::h5check(status).map(|_| ())
    }
}
