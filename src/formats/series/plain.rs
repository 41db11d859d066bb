//! Plain HDF5: `X2`, `Y2`, `Z2` at the root, and optionally `t` and `ltt`. `sgwb simulate` writes it.

use std::path::Path;

use hdf5::Dataset;
use ndarray::{ArrayView1, ArrayView2};

use super::{Layout, MOST_STORED, equal_columns, timing};
use crate::data::{Block, Observation};
use crate::error::{Error, Result};
use crate::formats::h5;
use crate::formats::source::Source;
use crate::formats::{Array, ResultFile, Values};
use crate::lisa::{Generation, LINKS};

const NAMES: [([&str; 3], Option<Generation>); 5] = [
    (["X2", "Y2", "Z2"], Some(Generation::Second)),
    (["x2", "y2", "z2"], Some(Generation::Second)),
    (["X1", "Y1", "Z1"], Some(Generation::First)),
    (["x1", "y1", "z1"], Some(Generation::First)),
    (["X", "Y", "Z"], None),
];

pub fn layout(source: &Source, default_timing: [f64; 2]) -> Result<Layout<'_>> {
    let Some((names, generation)) = NAMES.into_iter().find(|(names, _)| names.iter().any(|name| source.has(name)))
    else {
        return Err(
            source.error("/", "there are no TDI series: expected X2, Y2, Z2, or Mojito's tdis, or LDC's obs/tdi")
        );
    };
    let places: Vec<_> = names.into_iter().chain(source.has("t").then_some("t")).map(|name| (name, None)).collect();
    let columns = equal_columns(source, &places)?;
    let timing = columns.get(3).map(|times| timing::of_column(source, times)).transpose()?;
    let mut layout = Layout { timing, generation, ..Layout::of_columns("plain HDF5", columns) };
    if source.has("ltt") {
        let ltt = source.column("ltt", None)?.shaped(6, MOST_STORED)?;
        if ltt.rows() != layout.samples {
            return Err(source
                .error("ltt", format!("has {} rows, but {} has {} samples", ltt.rows(), names[0], layout.samples)));
        }
        let read = |stride, count| Ok(ltt.read_every(0, stride, count)?.as_chunks().0.to_vec());
        layout.travel_times =
            Some(timing::travel_times(source, "ltt", ltt.rows(), timing.unwrap_or(default_timing), read)?);
    }
    Ok(layout)
}

/// Writes the blocks that `simulate` hands to its argument, straight to the disk. `header` holds
/// the attributes. With `links`, the six link series are kept too.
pub fn write_simulation(
    path: &Path,
    header: &ResultFile,
    observation: &Observation,
    links: bool,
    simulate: impl FnOnce(&mut dyn FnMut(Block) -> Result<()>) -> Result<()>,
) -> Result<()> {
    let failed = |cause: hdf5::Error| {
        // The library buries the system's own words, such as "No space left on device".
        let cause = cause.to_string();
        Error::writing(
            path,
            cause.split("error message = '").nth(1).and_then(|rest| rest.split('\'').next()).unwrap_or(&cause),
        )
    };
    let fill = |draft: &Path| -> Result<()> {
        let file =
            hdf5::File::with_options().with_fapl(|access| access.file_locking(false)).create(draft).map_err(failed)?;
        header.write_to(&file).map_err(failed)?;
        let create = |name: &str, shape: &[usize], unit: &str, meaning: &str| -> hdf5::Result<Dataset> {
            let dataset = file.new_dataset::<f64>().shape(shape).create(name)?;
            h5::set_text(&dataset, "long_name", meaning)?;
            h5::set_text(&dataset, "units", unit).map(|()| dataset)
        };
        let samples = observation.samples();
        let channels = NAMES[if observation.generation == Generation::First { 2 } else { 0 }].0.map(String::from);
        let names = channels.into_iter().chain(LINKS.iter().filter(|_| links).map(|link| format!("eta_{link}")));
        let series = names
            .map(|name| create(&name, &[samples], "1", &format!("{name} in fractional frequency")))
            .collect::<hdf5::Result<Vec<_>>>()
            .map_err(failed)?;
        let t = create("t", &[samples], "s", "time").map_err(failed)?;
        let ltt = create("ltt", &[samples, 6], "s", "light travel time").map_err(failed)?;
        let link = Array::new(
            "link",
            "received on the first spacecraft",
            Values::whole(LINKS.map(|l| 10 * l.receiver + l.emitter + 11)),
        );
        let over_time = series.iter().map(|dataset| (dataset.name(), vec!["t"]));
        let labelled: Vec<_> = over_time.chain([("ltt".into(), vec!["t", "link"])]).collect();
        link.create(&file, &[6]).and_then(|_| h5::attach_scales(&file, &["t", "link"], &labelled)).map_err(failed)?;

        let write = |block: Block| -> hdf5::Result<()> {
            let rows = block.first..block.first + block.channels[0].len();
            for (dataset, values) in series.iter().zip(block.channels.iter().chain(&block.links)) {
                dataset.write_slice(ArrayView1::from(values), rows.clone())?;
            }
            t.write_slice(
                &rows.clone().map(|i| observation.start + i as f64 * observation.sampling).collect::<Vec<_>>(),
                rows.clone(),
            )?;
            let travel_times: Vec<_> = (0..rows.len()).map(|i| block.travel_times(i)).collect();
            ltt.write_slice(ArrayView2::from(&travel_times[..]), (rows, ..))
        };
        simulate(&mut |block| write(block).map_err(failed))?;
        file.flush().map_err(failed)
    };
    let mut own = None;
    let outcome = crate::atomic::replace(path, |draft| {
        fill(draft).map_err(|cause| std::io::Error::other(own.insert(cause).to_string()))
    });
    outcome.map_err(|cause| own.unwrap_or_else(|| Error::writing(path, cause)))
}
