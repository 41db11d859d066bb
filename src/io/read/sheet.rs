//! A small text table whose columns are not known beforehand: its header, its remarks, and its cells as text.

use super::cells::{Separator, is_blank, is_missing, is_rule, records, without_comment};
use crate::io::{quantity, text};
use crate::model::Unit;

const MOST_ROWS: usize = 1_000_000;

/// The layout is found from this many lines.
const SAMPLE: usize = 300;

/// A comment with more words than this in one cell is a sentence, and no header.
const MOST_WORDS: usize = 2;

/// No more lines or columns than this are named in a message.
const MOST_NAMED: usize = 12;

pub struct Row {
    /// From 1.
    pub line: usize,
    pub cells: Vec<String>,
    /// Why it cannot be read like the others, if it cannot.
    pub fault: Option<String>,
}

pub struct Sheet {
    /// One for each column, if there is a header.
    pub headings: Option<Vec<String>>,
    /// The other lines above the rows.
    pub remarks: Vec<String>,
    /// Every line below the header that is no comment, whatever it holds.
    pub rows: Vec<Row>,
    pub width: usize,
    /// The lines that are comments, and would be rows without their mark.
    skipped: Vec<usize>,
}

fn is_number(cell: &str) -> bool {
    // "1, 2" is not the numbers "1," and "2".
    !cell.ends_with(',') && text::number(cell).is_some()
}

impl Sheet {
    /// `is_known` says whether a cell is a heading that the reader is looking for.
    pub fn parse(text: &str, is_known: &dyn Fn(&str) -> bool) -> Result<Self, String> {
        let lines: Vec<(usize, &str)> = records(text).filter(|line| !is_blank(line.1)).collect();
        // What stands above the rows is within the sample.
        if lines.len() > MOST_ROWS + SAMPLE {
            return Err(too_many_rows());
        }
        let (separator, width) = layout(&lines).ok_or("there is no row of numbers")?;
        let is_row = |line: &str| {
            let cells = cells(line, separator, width);
            cells.len() == width && cells.iter().any(|cell| is_number(cell)) && !is_known(&cells[0])
        };
        let first = lines.iter().position(|line| is_row(line.1)).ok_or("there is no row of numbers")?;

        // The header is the line with the most known names. Of equals, one with no numbers, one that is no comment,
        // and then the nearest.
        let nearest = (0..first).rfind(|&i| !is_blank(without_comment(lines[i].1)) && !is_rule(lines[i].1));
        let candidate = |i: usize| {
            let headings = headings(lines[i].1, separator, width)?;
            let known = headings.iter().filter(|heading| is_known(heading)).count();
            let is_comment = is_blank(without_comment(lines[i].1));
            let is_sentence = is_comment && headings.iter().any(|heading| words(heading).len() > MOST_WORDS);
            let has_number = headings.iter().any(|cell| is_number(cell));
            let is_header = !is_sentence && (known > 0 || (Some(i) == nearest && !has_number));
            is_header.then_some(((known, !has_number, !is_comment, i), headings))
        };
        let header = (0..first).filter_map(candidate).max_by_key(|candidate| candidate.0);
        let place = header.as_ref().map(|header| header.0.3);
        let mut headings = header.map(|header| header.1);
        let mut remarks = Vec::new();
        let mut rows = Vec::new();
        let mut skipped = Vec::new();
        let first_row = cells(lines[first].1, separator, width);
        for (i, &(line, content)) in lines.iter().enumerate().filter(|line| Some(line.0) != place) {
            let cells = cells(content, separator, width);
            let is_below_header = place.is_some_and(|place| place < i);
            // A damaged first row must not pass for a title.
            let is_like_a_row = cells.first().is_some_and(|cell| is_number(cell)) && i + 1 == first;
            if is_below_header
                && i < first
                && headings.as_mut().is_some_and(|headings| add_units(headings, content, separator))
            {
                continue;
            }
            if !cells.is_empty() && (i >= first || is_below_header || is_like_a_row) && !is_rule(content) {
                rows.push(Row { line, cells, fault: None });
            } else if place.is_none_or(|place| place < i) && hides_row(content, separator, &first_row) {
                skipped.push(line);
            } else if i < first {
                remarks.push(content.to_string());
            }
        }
        if rows.len() > MOST_ROWS {
            return Err(too_many_rows());
        }
        let has_decimal_commas =
            rows.iter().flat_map(|row| &row.cells).any(|cell| cell.contains(',') && is_number(cell));
        rows.iter_mut().for_each(|row| row.fault = fault(&row.cells, width, has_decimal_commas));
        Ok(Self { headings, remarks, rows, width, skipped })
    }

    /// The warning about comments that look like rows, if there are any.
    pub fn skipped_rows(&self) -> Option<String> {
        let lines = some_of(self.skipped.iter().map(usize::to_string));
        (!self.skipped.is_empty()).then(|| {
            format!(
                "line(s) {lines} look like rows, but begin with the mark of a comment, and are left out. If such a mark \
                 belongs to a label, put the label in double quotes."
            )
        })
    }

    /// It is empty if there is no header.
    pub fn heading(&self, column: usize) -> &str {
        self.headings.as_ref().map_or("", |headings| &headings[column])
    }

    /// The first of these columns, [described](Self::describe).
    pub fn list(&self, columns: impl IntoIterator<Item = usize>) -> String {
        some_of(columns.into_iter().map(|column| self.describe(column)))
    }

    /// The cells of a column that hold something.
    pub fn filled(&self, column: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows
            .iter()
            .filter_map(move |row| row.cells.get(column))
            .map(String::as_str)
            .filter(|cell| !is_missing(cell))
    }

    /// Whether most of a column's cells are numbers, of those that are filled.
    pub fn is_numeric(&self, column: usize) -> bool {
        let cells = self.filled(column);
        let numbers = cells.clone().filter(|cell| is_number(cell)).count();
        2 * numbers > cells.count()
    }

    /// Whether a column only counts the rows.
    pub fn is_index(&self, column: usize) -> bool {
        let value = |i: usize| self.rows[i].cells.get(column).and_then(|cell| cell.parse::<usize>().ok());
        value(0).is_some_and(|first| first <= 1 && (0..self.rows.len()).all(|i| value(i) == Some(first + i)))
    }

    /// As `column 2 ("Omega")`.
    pub fn describe(&self, column: usize) -> String {
        match self.heading(column) {
            "" => format!("column {}", column + 1),
            heading => format!("column {} (\"{heading}\")", column + 1),
        }
    }
}

/// The first of `names`, and how many more there are.
pub fn some_of(mut names: impl Iterator<Item = String>) -> String {
    let first = names.by_ref().take(MOST_NAMED).collect::<Vec<_>>().join(", ");
    match names.count() {
        0 => first,
        more => format!("{first} and {more} more"),
    }
}

fn too_many_rows() -> String {
    format!("there are more rows than the limit of {MOST_ROWS}")
}

fn fault(cells: &[String], width: usize, has_decimal_commas: bool) -> Option<String> {
    if cells.len() != width {
        return Some(format!("there are {} values where the other rows have {width}", cells.len()));
    }
    if ["total", "totals", "sum"].iter().any(|word| cells[0].eq_ignore_ascii_case(word)) {
        return Some("this looks like a sum of the other rows".into());
    }
    let may_be_thousands = |cell: &&String| {
        let groups = cell.trim_start_matches('-').split_once('.');
        groups.is_some_and(|(whole, rest)| whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3)
            && is_number(cell)
    };
    let ambiguous = cells.iter().filter(|_| has_decimal_commas).find(may_be_thousands)?;
    Some(format!("\"{ambiguous}\" is ambiguous: other numbers have a decimal comma, so its point may mark thousands"))
}

/// Whether a `comment` has a number wherever this `row` has one. Its mark may be a label, or stand before one.
fn hides_row(comment: &str, separator: Separator, row: &[String]) -> bool {
    let is_alike = |line: &str| {
        let cells = fitted(line, separator, row.len());
        let numbers = || cells.iter().zip(row).filter(|pair| is_number(pair.1));
        cells.len() == row.len()
            && numbers().all(|pair| is_number(pair.0) || is_missing(pair.0))
            && numbers().any(|pair| is_number(pair.0))
    };
    let unmarked = comment.trim_start().trim_start_matches(['#', '%', '!', '/']);
    [comment, unmarked, without_comment(unmarked)].into_iter().any(is_alike)
}

/// The separator that finds the most numbers, and the number of columns that most rows then have.
fn layout(lines: &[(usize, &str)]) -> Option<(Separator, usize)> {
    let has_digit = |line: &&str| without_comment(line).contains(|c: char| c.is_ascii_digit());
    let sample: Vec<&str> = lines.iter().map(|line| line.1).filter(has_digit).take(SAMPLE).collect();
    let rows = |separator: Separator| {
        let rows = sample.iter().map(move |line| split(without_comment(line), separator));
        rows.filter(|cells| cells.iter().any(|cell| is_number(cell)))
    };
    let numbers = |separator: &Separator| rows(*separator).flatten().filter(|cell| is_number(cell)).count();
    // Of equals `max_by_key` takes the last, and commas must lose, since they may be decimal.
    let best = Separator::ALL.into_iter().rev().max_by_key(numbers)?;
    // Spaces also find the numbers within labels, such as "point 3". A mark that leaves no cell of several numbers is the real one.
    let is_numbers = |cell: &String| cell.contains(' ') && cell.split_whitespace().all(is_number);
    let divides = |mark: &Separator| {
        numbers(mark) > 0 && rows(*mark).all(|cells| cells.len() > 1 && !cells.iter().any(is_numbers))
    };
    let marks = [';', '\t', '|'].map(Separator::Mark);
    let separator = marks
        .into_iter()
        .find(|mark| best == Separator::Space && 2 * numbers(mark) >= numbers(&best) && divides(mark))
        .unwrap_or(best);
    let widths: Vec<usize> = rows(separator).map(|cells| cells.len()).collect();
    let usual =
        widths.iter().copied().max_by_key(|&width| (widths.iter().filter(|&&other| other == width).count(), width))?;
    // A last column that is often empty shows only in the header, or in some of the rows.
    let top = lines.iter().take(SAMPLE).map(|line| split(without_comment(line.1), separator));
    let last_filled =
        top.filter(|cells| cells.len() == usual).filter_map(|cells| cells.iter().rposition(|cell| !cell.is_empty()));
    Some((separator, last_filled.max()? + 1))
}

/// As `Separator::cells`, but a quote is undone as CSV has it, so that a label stays as it was.
fn split(line: &str, separator: Separator) -> Vec<String> {
    let unquoted = |cell: &str| {
        let within = |mark: char| cell.strip_prefix(mark)?.strip_suffix(mark);
        within('"').or(within('\'')).map_or(cell.into(), |inner| inner.trim().replace("\"\"", "\""))
    };
    separator.raw_cells(line).map(unquoted).collect()
}

/// Without the empty cells beyond `width`, which a separator at the end of a line leaves.
fn fitted(line: &str, separator: Separator, width: usize) -> Vec<String> {
    let mut cells = split(line, separator);
    while cells.len() > width && cells.last().is_some_and(String::is_empty) {
        cells.pop();
    }
    cells
}

/// Those of a line that should have `width` of them. A comment has none.
fn cells(line: &str, separator: Separator, width: usize) -> Vec<String> {
    let uncommented = without_comment(line);
    if is_blank(uncommented) {
        return Vec::new();
    }
    // A `#` may be part of a label, such as "point #3".
    let whole = fitted(line, separator, width);
    let cut = fitted(uncommented, separator, width);
    let ends_in_label = cut.last().is_some_and(|cell| !is_number(cell));
    if whole.len() == width && (cut.len() != width || ends_in_label) { whole } else { cut }
}

/// `line` as `width` headings, if it can be read so. A header is often spaced otherwise than its rows.
fn headings(line: &str, separator: Separator, width: usize) -> Option<Vec<String>> {
    // LaTeX's spaces look like separators.
    let line = &line
        .trim_start_matches(['#', '%', '!', '/', ' '])
        .trim_end_matches(' ')
        .replace("\\,", " ")
        .replace("\\;", " ");
    let by_mark = |mark: Separator| if mark == Separator::Space { words(line) } else { fitted(line, mark, width) };
    let by_gaps = line.split('\t').flat_map(|part| part.split("  ")).map(str::trim).filter(|cell| !cell.is_empty());
    let marks = Separator::ALL.into_iter().filter(|&mark| mark != Separator::Space);
    let own = (separator != Separator::Space).then(|| by_mark(separator));
    let mut readings = own
        .into_iter()
        .chain(marks.map(by_mark))
        .chain([by_gaps.map(String::from).collect(), by_mark(Separator::Space)]);
    readings.find(|cells| cells.len() == width)
}

/// Splits at spaces, but keeps a bracket with the word before it, and h² with its Ω.
fn words(line: &str) -> Vec<String> {
    let is_h_squared = |word: &str| ["h^2", "h2", "h²", "h**2"].contains(&word.trim_matches('*'));
    let is_omega = |word: &str| word.to_lowercase().contains("om") || word.contains('Ω');
    let is_open = |word: &str| word.matches(['(', '[', '{']).count() > word.matches([')', ']', '}']).count();
    let mut words: Vec<String> = Vec::new();
    for word in split(line, Separator::Space) {
        let belongs = |last: &&mut String| {
            is_open(last)
                || last.matches('$').count() % 2 == 1
                || word.starts_with(['(', '[', '*'])
                || (is_h_squared(&word) && is_omega(last))
                || (is_h_squared(last) && is_omega(&word))
        };
        match words.last_mut().filter(belongs) {
            Some(last) => *last += &format!(" {word}"),
            None => words.push(word),
        }
    }
    words
}

/// If `line` is a row of units, adds each to its heading.
fn add_units(headings: &mut [String], line: &str, separator: Separator) -> bool {
    let cells = fitted(line.trim_start_matches(['#', '%', '!', '/']), separator, headings.len());
    let units: Vec<&str> = cells.iter().map(|cell| cell.trim_matches(['[', ']', '(', ')', '-'])).collect();
    let is_unit = |unit: &&str| {
        let fits = |kind| quantity::parse(&format!("1 {unit}"), kind).is_ok();
        unit.starts_with(char::is_alphabetic) && (fits(Unit::Hertz) || fits(Unit::Gigaelectronvolt))
    };
    let are_units = units.len() == headings.len() && units.iter().any(is_unit);
    for (heading, unit) in headings.iter_mut().zip(units).filter(|pair| are_units && !pair.1.is_empty()) {
        *heading += &format!(" [{unit}]");
    }
    are_units
}
