//! Reading HDF5 with care: no file locks, checked types and shapes, and errors that name the place.

use std::io::Read;
use std::path::{Path, PathBuf};

use hdf5::filters::Filter;
use hdf5::types::{
    CompoundField, CompoundType, FixedAscii, FixedUnicode, FloatSize, TypeDescriptor, VarLenArray, VarLenAscii,
    VarLenUnicode,
};
use hdf5::{Attribute, Dataset, File, H5Type, ObjectReference1, ReferencedObject};

use crate::base::error::{Error, Result};

/// The compression filters that HDF5 has only as plugins, by their registered numbers.
const PLUGINS: [(i32, &str); 6] =
    [(307, "bzip2"), (32001, "Blosc"), (32004, "LZ4"), (32008, "bitshuffle"), (32015, "Zstandard"), (32026, "Blosc2")];

/// By its first bytes, or by its name, so that a damaged one is reported as such.
pub fn is_hdf5(path: &Path) -> Result<bool> {
    let mut signature = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take(4).read_to_end(&mut signature))
        .map_err(|cause| Error::in_file(path, cause))?;
    Ok(signature == b"\x89HDF" || path.extension().is_some_and(|extension| extension == "h5" || extension == "hdf5"))
}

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

    /// A `file` in memory, which messages call `name`.
    pub fn named(file: File, name: &str) -> Self {
        Self { file, path: name.into() }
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

    /// The names in the group `place`. There are none if it is no group.
    pub fn members(&self, place: &str) -> Vec<String> {
        self.file.group(place).and_then(|group| group.member_names()).unwrap_or_default()
    }

    /// Those of the dataset `name`, if it is a compound.
    pub fn fields(&self, name: &str) -> Vec<String> {
        match self.file.dataset(name).and_then(|dataset| dataset.dtype()?.to_descriptor()) {
            Ok(TypeDescriptor::Compound(compound)) => compound.fields.into_iter().map(|field| field.name).collect(),
            _ => Vec::new(),
        }
    }

    fn raw_attribute(&self, place: &str, name: &str) -> Option<Attribute> {
        let of_group = self.file.group(place).and_then(|group| group.attr(name));
        of_group.or_else(|_| self.file.dataset(place)?.attr(name)).ok()
    }

    /// An attribute of the group or dataset `place`, if it is one finite number.
    pub fn number(&self, place: &str, name: &str) -> Option<f64> {
        match self.raw_attribute(place, name)?.read_raw::<f64>().ok()?[..] {
            [value] if value.is_finite() => Some(value),
            _ => None,
        }
    }

    /// The same for one that must be there.
    pub fn attribute(&self, place: &str, name: &str) -> Result<f64> {
        self.number(place, name)
            .ok_or_else(|| self.error(place, format!("the attribute {name} is missing or is not a number")))
    }

    /// An attribute that is text, of any of HDF5's four kinds.
    pub fn text(&self, place: &str, name: &str) -> Option<String> {
        fn read<T: H5Type + ToString>(attribute: &Attribute) -> Option<String> {
            Some(attribute.read_raw::<T>().ok()?.first()?.to_string().trim().into())
        }
        let kinds = [read::<VarLenUnicode>, read::<VarLenAscii>, read::<FixedAscii<256>>, read::<FixedUnicode<256>>];
        let attribute = self.raw_attribute(place, name)?;
        kinds.into_iter().find_map(|read| read(&attribute))
    }

    /// A dataset of text, of any of those kinds.
    pub fn texts(&self, name: &str) -> Result<Vec<String>> {
        fn read<T: H5Type + ToString>(dataset: &Dataset) -> Option<Vec<String>> {
            Some(dataset.read_raw::<T>().ok()?.iter().map(T::to_string).collect())
        }
        let kinds = [read::<VarLenUnicode>, read::<VarLenAscii>, read::<FixedAscii<256>>, read::<FixedUnicode<256>>];
        let dataset = self.dataset(name)?;
        kinds.into_iter().find_map(|read| read(&dataset)).ok_or_else(|| self.error(name, "expected a list of names"))
    }

    /// Whether the group `place` has any attribute.
    pub fn has_attributes(&self, place: &str) -> bool {
        self.file.group(place).and_then(|group| group.attr_names()).is_ok_and(|names| !names.is_empty())
    }

    /// The coordinate along the first axis of the dataset `name`, as xarray attaches it.
    pub fn coordinate(&self, name: &str) -> Option<String> {
        let scales = self.raw_attribute(name, "DIMENSION_LIST")?.read_raw::<VarLenArray<ObjectReference1>>().ok()?;
        let ReferencedObject::Dataset(scale) = self.file.dereference(scales.first()?.first()?).ok()? else {
            return None;
        };
        let name = scale.name().trim_start_matches('/').to_string();
        let has_no_values = self.text(&name, "NAME").is_some_and(|text| text.contains("not a netCDF variable"));
        (!has_no_values).then_some(name)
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

    /// The numbers in each row.
    pub fn width(&self) -> usize {
        self.shape.iter().skip(1).product()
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
        let mut values = vec![0.0; count * self.width()];
        if !values.is_empty() {
            self.read_into(first, step, count, &mut values).map_err(|cause| {
                let cause = self.missing_plugin().unwrap_or_else(|| format!("cannot be read: {cause}"));
                self.source.error(&self.place, cause)
            })?;
        }
        Ok(values)
    }

    /// HDF5's own message names only the folder where it looked for one.
    fn missing_plugin(&self) -> Option<String> {
        let number = self.dataset.filters().iter().find(|filter| !filter.is_available()).map(Filter::id)?;
        let name = PLUGINS.iter().find(|plugin| plugin.0 == number).map_or("a plugin", |plugin| plugin.1);
        Some(format!(
            "is compressed by {name} (filter {number}), which this HDF5 lacks. Set HDF5_PLUGIN_PATH to a folder that \
             has it, such as Python's hdf5plugin.PLUGIN_PATH, or save the file again with gzip"
        ))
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
