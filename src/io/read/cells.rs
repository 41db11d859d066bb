//! The lines of a text table, and each as cells. Quotes are those of CSV (RFC 4180).

use crate::io::text;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Separator {
    Mark(char),
    Space,
}

impl Separator {
    /// Commas come last, since they may be decimal.
    pub const ALL: [Self; 5] = [Self::Mark(';'), Self::Mark('\t'), Self::Mark('|'), Self::Space, Self::Mark(',')];

    /// With their quotes.
    pub fn raw_cells(self, line: &str) -> impl Iterator<Item = &str> {
        let splits = move |c: char| self == Self::Mark(c) || (self == Self::Space && c.is_whitespace());
        let mut rest = Some(line);
        let cells = std::iter::from_fn(move || {
            let text = rest?;
            let mark = find_unquoted(text, splits);
            rest = mark.map(|(place, mark)| &text[place + mark.len_utf8()..]);
            Some(mark.map_or(text, |(place, _)| &text[..place]))
        });
        cells.filter(move |cell| self != Self::Space || !cell.is_empty()).map(str::trim)
    }

    pub fn cells(self, line: &str) -> Vec<&str> {
        self.raw_cells(line).map(|cell| cell.trim_matches(['"', '\'']).trim()).collect()
    }

    /// The separator of a row with at least two numbers. A row of text has none.
    pub fn of(line: &str, columns: usize) -> Option<Self> {
        let numbers = |separator: &Self| {
            let cells = separator.cells(line);
            // "1, 2" is not the numbers "1," and "2".
            let is_number = |cell: &&&str| !cell.ends_with(',') && (text::number(cell).is_some() || is_missing(cell));
            let filled = cells.iter().any(|cell| text::number(cell).is_some());
            let count = cells.iter().filter(is_number).count();
            filled && count >= 2 && (count == cells.len() || count >= columns)
        };
        Self::ALL.into_iter().find(numbers)
    }
}

pub fn is_missing(cell: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null"].iter().any(|word| cell.eq_ignore_ascii_case(word))
}

fn is_between_cells(c: char) -> bool {
    c.is_whitespace() || matches!(c, ',' | ';' | '|')
}

/// The length of the quoted cell that `text` begins with, if a quote closes it.
fn quoted_length(text: &str) -> Option<usize> {
    let inner = text.strip_prefix('"')?;
    let mut end = inner.find('"')?;
    while inner[end + 1..].starts_with('"') {
        end += 2 + inner[end + 2..].find('"')?;
    }
    // A quote that stands alone is a ditto mark, and has nothing to do with one in the next row.
    let cell = &inner[..end];
    let is_ditto = cell.starts_with(is_between_cells) && cell.ends_with(is_between_cells) && cell.contains('\n');
    (inner[end + 1..].chars().next().is_none_or(is_between_cells) && !is_ditto).then_some(end + 2)
}

/// The first mark that is in no quoted cell, with its place. A quote within a cell, as in `5" disk`, is a letter.
fn find_unquoted(text: &str, is_mark: impl Fn(char) -> bool) -> Option<(usize, char)> {
    let mut place = 0;
    loop {
        let c = text[place..].chars().next()?;
        if is_mark(c) {
            return Some((place, c));
        }
        let opens = c == '"' && text[..place].chars().next_back().is_none_or(is_between_cells);
        place += if opens { quoted_length(&text[place..]).unwrap_or(1) } else { c.len_utf8() };
    }
}

/// Each line with its number, from 1. A line break within a quoted cell ends none.
pub fn records(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = text;
    let mut next_number = 1;
    std::iter::from_fn(move || {
        let searched =
            if is_comment(rest) { Some(0) } else { find_unquoted(rest, |c| c == '\n' || c == '#').map(|mark| mark.0) };
        let end = searched.and_then(|start| Some(start + rest[start..].find('\n')?)).unwrap_or(rest.len());
        let record = (!rest.is_empty()).then(|| (next_number, &rest[..end]))?;
        next_number += 1 + record.1.matches('\n').count();
        rest = rest.get(end + 1..).unwrap_or_default();
        Some(record)
    })
}

/// Whether `line` begins with one of the marks that make a comment only there.
fn is_comment(line: &str) -> bool {
    let line = line.trim_start_matches([' ', '\t']);
    line.starts_with(['%', '!']) || line.starts_with("//")
}

pub fn without_comment(line: &str) -> &str {
    // A spreadsheet puts a comment in quotes. A row has numbers beside its label.
    let is_quoted_comment = ["\"#", "\"%", "\"!", "\"//"].iter().any(|start| line.starts_with(start))
        && !line[quoted_length(line).unwrap_or(0)..].contains(|c: char| c.is_ascii_digit());
    if is_comment(line) || is_quoted_comment {
        return "";
    }
    // A spreadsheet's error is a cell, not a comment.
    let is_cell = |rest: &str| {
        ["#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NUM!", "#NAME?"].iter().any(|error| rest.starts_with(error))
    };
    let mut start = 0;
    while let Some((place, _)) = find_unquoted(&line[start..], |c| c == '#') {
        if !is_cell(&line[start + place..]) {
            return &line[..start + place];
        }
        start += place + 1;
    }
    line
}

/// A line such as `-----` or `|---|---|`, or the fence of a block in Markdown.
pub fn is_rule(line: &str) -> bool {
    line.starts_with("```") || line.chars().all(|c| "-=+|:,; \t~".contains(c))
}

pub fn is_blank(line: &str) -> bool {
    line.chars().all(|c| c.is_whitespace() || ",;|\"".contains(c))
}
