//! Columns of numbers in a text file, from NumPy, pandas, Fortran or a spreadsheet.

use std::borrow::Cow;

use super::cells::{Separator, is_blank, is_missing, is_rule, without_comment};
use super::sheet::some_of;
use crate::io::text;

/// A column to look for.
pub struct Wanted {
    pub name: &'static str,
    /// What a header may call it, in lower case and with only letters and digits. After "=" the
    /// letter case counts.
    pub spellings: &'static [&'static str],
}

impl Wanted {
    fn is_called(&self, heading: &str) -> bool {
        let matches = |spelling: &&str| {
            spelling.strip_prefix('=').map_or(spelling.eq_ignore_ascii_case(heading), |exact| exact == heading)
        };
        self.spellings.iter().any(matches)
    }
}

#[derive(Debug, Default)]
pub struct Column {
    /// An empty cell is NaN.
    pub values: Vec<f64>,
    /// Its heading, spelt like [`Wanted::spellings`], and the unit that follows it in brackets.
    pub heading: String,
    pub unit: String,
}

#[derive(Debug)]
pub struct Columns<const N: usize> {
    pub columns: [Column; N],
    /// The line of each row, from 1.
    pub lines: Vec<u32>,
    /// In words, the other columns, if there are any.
    pub unused: Option<String>,
}

/// Reads the `wanted` columns: by name where a header gives them, and otherwise in that order.
pub fn parse<const N: usize>(text: &str, wanted: &[Wanted; N], most_rows: usize) -> Result<Columns<N>, String> {
    let has_content = |row: &(&str, u32)| !is_blank(row.0) && !is_rule(row.0);
    let rows = || text.lines().map(without_comment).zip(1..).filter(has_content);
    let found = rows().take(1000).find_map(|(line, number)| Some((Separator::of(line, N)?, line, number)));
    let (separator, first_row, first_number): (_, _, u32) = found.ok_or("there is no row of numbers")?;
    let mut above: Vec<_> = text.lines().zip(1..first_number).filter(has_content).collect();
    // A damaged first row must not pass for a title.
    if let Some((line, number)) = above
        .last()
        .filter(|row| separator.cells(without_comment(row.0)).iter().any(|cell| text::number(cell).is_some()))
        && separator.cells(line).len() == separator.cells(first_row).len()
    {
        return Err(format!("line {number}: \"{}\" is neither a header nor a row of numbers", line.trim()));
    }
    above.reverse();
    let width = separator.cells(first_row).len();
    let filled = separator.cells(first_row.trim_end_matches([',', ';', '\t', '|', ' '])).len();
    let (places, mut columns) = locate(&above, separator, filled, wanted)?;

    let mut lines = Vec::new();
    for (line, number) in rows().skip_while(|row| row.1 < first_number) {
        let cells = separator.cells(line);
        if lines.len() == most_rows {
            return Err(format!("line {number}: there are more rows than the limit of {most_rows}"));
        }
        if places.iter().any(|&place| place >= cells.len()) || cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "line {number}: there are {} values where line {first_number} has {width}; is the file cut off?",
                cells.len()
            ));
        }
        for ((column, &place), Wanted { name, .. }) in columns.iter_mut().zip(&places).zip(wanted) {
            let value = text::number(cells[place]).or(is_missing(cells[place]).then_some(f64::NAN));
            column.values.push(
                value.ok_or_else(|| format!("line {number}: {name} is \"{}\", which is not a number", cells[place]))?,
            );
        }
        lines.push(number);
    }
    let is_unused = |&(place, cell): &(usize, &str)| !cell.is_empty() && !places.contains(&place);
    let others = separator.cells(first_row).into_iter().enumerate().filter(is_unused);
    let others = some_of(others.map(|(place, _)| (place + 1).to_string()));
    let unused = (!others.is_empty()).then(|| format!("Column(s) {others} are not used"));
    Ok(Columns { columns, lines, unused })
}

/// The place of each wanted column, from the nearest of the lines `above` the rows that names any.
fn locate<const N: usize>(
    above: &[(&str, u32)],
    separator: Separator,
    width: usize,
    wanted: &[Wanted; N],
) -> Result<([usize; N], [Column; N]), String> {
    let mut partial = None;
    for &(line, number) in above {
        // A header in a comment may be spaced differently from its rows.
        for separator in [separator].into_iter().chain(Separator::ALL) {
            let headings = headings(line, separator);
            let matches = wanted
                .each_ref()
                .map(|wanted| (0..headings.len()).filter(|&i| wanted.is_called(&headings[i].0)).collect::<Vec<_>>());
            if headings.len() < width {
                continue;
            }
            match matches.iter().position(|places| places.len() != 1) {
                None if headings.len() == width || matches.iter().all(|places| places[0] < width) => {
                    let places = matches.map(|places| places[0]);
                    let column = |place: usize| Column {
                        values: Vec::new(),
                        heading: headings[place].0.to_lowercase(),
                        unit: headings[place].1.clone(),
                    };
                    return Ok((places, places.map(column)));
                }
                Some(lacking) if headings.len() == width && matches.iter().any(|places| !places.is_empty()) => {
                    let count = if matches[lacking].is_empty() { "no" } else { "more than one" };
                    let cause = format!(
                        "line {number}: the header has {count} column for {}, which may be called {}",
                        wanted[lacking].name,
                        wanted[lacking].spellings.join(", ").replace('=', "")
                    );
                    partial.get_or_insert(cause);
                }
                _ => {}
            }
        }
    }
    match partial {
        Some(cause) => Err(cause),
        None if width == N => Ok((std::array::from_fn(|i| i), std::array::from_fn(|_| Column::default()))),
        None => Err(format!(
            "there are {width} columns and no header that says which are {}",
            wanted.each_ref().map(|w| w.name).join(", ")
        )),
    }
}

/// Each heading of a line, and its unit.
fn headings(line: &str, separator: Separator) -> Vec<(String, String)> {
    // Brackets hold a unit or a remark, which belongs to the word before them whatever is in it.
    let mut depth = 0;
    let mut joined = String::new();
    for c in line.trim_start_matches(['#', '%', '!', '/', ' ']).chars() {
        if "([".contains(c) {
            joined.truncate(joined.trim_end_matches(' ').len());
            depth += 1;
        }
        depth -= i32::from(")]".contains(c) && depth > 0);
        joined.extend((depth == 0 || !(c.is_whitespace() || ",;|".contains(c))).then_some(c));
    }
    let heading = |cell: &str| {
        let (name, unit) = cell.split_once(['(', '[', '/']).unwrap_or((cell, ""));
        let name: Cow<str> = if name.contains('²') { name.replace('²', "2").into() } else { name.into() };
        (
            name.replace(['ω', 'Ω', '\u{2126}'], "omega").chars().filter(char::is_ascii_alphanumeric).collect(),
            unit.trim_end_matches([')', ']']).trim().into(),
        )
    };
    separator.cells(&joined).into_iter().map(heading).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    const WANTED: [Wanted; 2] =
        [Wanted { name: "f", spellings: &["f", "frequency"] }, Wanted { name: "Ω", spellings: &["omega"] }];

    #[test]
    fn every_spelling_of_a_table_reads_alike() {
        for text in [
            "0.5 1e-12\n2 -3.5\n",
            "# f omega (a remark; with marks)\n  0.5   1.0D-12  # note\n\n2\t-3.5",
            "My spectrum, version 2\n\nf,Omega\n0.5, 1e-12\n,\n2, -3.5,\n",
            "sep=;\nΩ;Frequency [Hz]\n1,0E-12;0,5\n;\n−3,5;2\n",
            "0,5\t1e-12\n2\t-3,5",
            "0,5 1e-12\n2 -3,5",
            "```text\nf omega\n0.5 1e-12\n2 -3.5\n```\n",
            "| f | omega |\n|---|---|\n| 0.5 | 1e-12 |\n| 2 | -3.5 |\n",
            ",omega,note,f\n0,1e-12,a b,\"0,5\"\n1,-3.5,c,2\n",
            "\"f\",\"omega\",\n\"0.5\",\"1e-12\",\n\"2\",\"-3.5\",\n",
        ] {
            let [f, omega] = parse(text, &WANTED, 10).unwrap_or_else(|cause| panic!("{text}: {cause}")).columns;
            assert_eq!((f.values, omega.values), (vec![0.5, 2.0], vec![1e-12, -3.5]), "{text}");
        }
    }

    #[test]
    fn what_is_unclear_is_refused_with_its_line() {
        for (text, expected) in [
            ("0,5,1,5\n", "4 columns and no header"),
            ("f strain\n1 2\n", "line 1: the header has no column for Ω"),
            ("1 2\n3\n", "line 2: there are 1 values"),
            ("1 2\n\n3 x\n", "line 3: Ω is \"x\""),
            ("1 2\n#REF! 4\n", "line 2: f is \"#REF!\""),
            ("1 2x\n3 4\n", "line 1: \"1 2x\" is neither"),
            ("1 2\n3 4\n5 6\n", "line 3: there are more rows than the limit"),
            ("words\n", "no row of numbers"),
        ] {
            let cause = parse(text, &WANTED, 2).unwrap_err();
            assert!(cause.contains(expected), "{cause}");
        }
    }

    proptest! {
        #![proptest_config(crate::base::testing::seeded(5000))]

        #[test]
        fn any_text_gives_whole_rows_or_an_error(text in "(f|omega|[-0-9e.,; \t\n\"#(\\]²]){0,40}") {
            if let Ok(Columns { columns, lines, .. }) = parse(&text, &WANTED, 100) {
                prop_assert!(!lines.is_empty() && columns.iter().all(|column| column.values.len() == lines.len()));
            }
        }
    }
}
