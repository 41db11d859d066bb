//! One pair of axes on a figure.

use std::fmt::Write;

use super::axis::Axis;
use super::figure::{COLUMN, FONT, Figure, escape, width_of};
use super::style::{BLACK, Style};

pub const THIN: Style = Style::Line { colour: BLACK, width: 0.8, dashes: "none" };

/// The left, top, right and bottom edges of a panel.
pub type Frame = [f64; 4];

/// The frame of a panel that spans a column, from `top` to `bottom`.
pub fn across_column(top: f64, bottom: f64) -> Frame {
    [68.0, top, COLUMN - 16.0, bottom]
}

/// The left edge of a panel that leaves room for the numbers and the label of its axis `y`.
pub fn left_edge(y: &Axis) -> f64 {
    y.ticks(8.0).iter().map(|tick| width_of(&tick.1) + 32.0).fold(68.0, f64::max)
}

/// The outline of a histogram across `axis`, with the fraction of `values` in each bin.
pub fn histogram(axis: &Axis, values: &[f64], bins: usize) -> Vec<[f64; 2]> {
    let mut heights = vec![0.0; bins];
    values.iter().for_each(|&value| {
        heights[((axis.fraction(value) * bins as f64) as usize).min(bins - 1)] += 1.0 / values.len() as f64
    });
    let edge = |i: usize| axis.value(i as f64 / bins as f64);
    let steps = heights.iter().enumerate().flat_map(|(i, &height)| [[edge(i), height], [edge(i + 1), height]]);
    [[edge(0), 0.0]].into_iter().chain(steps).chain([[edge(bins), 0.0]]).collect()
}

fn tick_length(label: &str) -> f64 {
    if label.is_empty() { 2.2 } else { 4.5 }
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|tick| width_of(&tick.1)).fold(0.0, f64::max)
}

pub struct Panel<'a> {
    pub figure: &'a mut Figure,
    frame: Frame,
    x: Axis,
    y: Axis,
    /// Markers are drawn last and whole, even on the frame.
    marks: Vec<([f64; 2], Style)>,
}

impl Figure {
    /// Lets `draw` fill a panel, clipped to its frame, and then draws the axes over it.
    pub fn panel(&mut self, frame: Frame, x: &Axis, y: &Axis, draw: impl FnOnce(&mut Panel)) {
        let [left, top, right, bottom] = frame;
        let width = right - left;
        let height = bottom - top;
        let _ = write!(
            self.body,
            r#"<svg x="{left}" y="{top}" width="{width}" height="{height}" viewBox="{left} {top} {width} {height}">"#
        );
        let mut panel = Panel { figure: self, frame, x: x.clone(), y: y.clone(), marks: Vec::new() };
        draw(&mut panel);
        panel.figure.body += "</svg>";
        panel.axes();
        panel.marks.into_iter().for_each(|(place, style)| panel.figure.mark(place, style));
    }

    /// A second scale `y` on the right edge of a panel.
    pub fn right_axis(&mut self, [_, top, right, bottom]: Frame, y: &Axis) {
        let ticks = y.ticks(((bottom - top) / 32.0).max(4.5));
        for (value, label) in &ticks {
            let height = bottom - y.fraction(*value) * (bottom - top);
            self.draw(&format!("M{right} {height:.1}h{}", tick_length(label)), THIN);
            if !label.is_empty() {
                self.text([right + 7.0, height + 0.35 * FONT], "start", 0.0, label);
            }
        }
        self.text([right + 25.0 + widest(&ticks).max(36.0), 0.5 * (top + bottom)], "middle", -90.0, &y.label);
    }

    /// A figure of one column: a legend of the `series`, above one panel that shows them as lines.
    pub fn of_lines(x: &Axis, y: &Axis, abscissae: &[f64], series: &[(&str, Style, Vec<f64>)]) -> Self {
        let mut figure = Self::new(COLUMN, 340.0);
        let top = figure.legend(&series.iter().map(|line| (line.0, line.1)).collect::<Vec<_>>());
        figure.panel(across_column(top, 296.0), x, y, |panel| {
            series.iter().for_each(|line| panel.curve(abscissae, &line.2, line.1))
        });
        figure
    }
}

impl Panel<'_> {
    /// Where a point of the data is on the page.
    fn place(&self, [x, y]: [f64; 2]) -> Option<[f64; 2]> {
        let [left, top, right, bottom] = self.frame;
        let [u, v] = [self.x.fraction(x), self.y.fraction(y)].map(|fraction| fraction.clamp(-20.0, 20.0));
        (!u.is_nan() && !v.is_nan()).then_some([left + u * (right - left), bottom - v * (bottom - top)])
    }

    /// SVG path data through `points`. One that cannot be shown breaks the line.
    pub fn path(&self, points: impl IntoIterator<Item = [f64; 2]>) -> String {
        let mut path = String::new();
        let mut command = 'M';
        for point in points {
            command = match self.place(point) {
                Some([x, y]) => {
                    let _ = write!(path, "{command}{x:.1} {y:.1}");
                    'L'
                }
                None => 'M',
            };
        }
        path
    }

    /// A line, a filled polygon or markers, as the style says.
    pub fn plot(&mut self, points: impl IntoIterator<Item = [f64; 2]>, style: Style) {
        if let Style::Marker { .. } = style {
            let is_inside = |[x, y]: &[f64; 2]| {
                [self.x.fraction(*x), self.y.fraction(*y)].iter().all(|u| (-1e-6..1.000_001).contains(u))
            };
            let places: Vec<_> = points.into_iter().filter(is_inside).filter_map(|point| self.place(point)).collect();
            return self.marks.extend(places.into_iter().map(|place| (place, style)));
        }
        let path = self.path(points);
        self.figure.draw(&path, style);
    }

    pub fn curve(&mut self, x: &[f64], y: &[f64], style: Style) {
        self.plot(x.iter().zip(y).map(|(&x, &y)| [x, y]), style);
    }

    /// Fills the space between two curves.
    pub fn band(&mut self, x: &[f64], low: &[f64], high: &[f64], style: Style) {
        self.plot(x.iter().zip(low).chain(x.iter().zip(high).rev()).map(|(&x, &y)| [x, y]), style);
    }

    pub fn vertical(&mut self, x: f64, style: Style) {
        self.plot(self.y.range.map(|y| [x, y]), style);
    }

    pub fn horizontal(&mut self, y: f64, style: Style) {
        self.plot(self.x.range.map(|x| [x, y]), style);
    }

    /// A filled circle. `outline` is the colour and the width of its edge.
    pub fn disc(&mut self, point: [f64; 2], radius: f64, colour: &str, (outline, width): (&str, f64)) {
        if let Some([x, y]) = self.place(point) {
            let paint = format!(r#"fill="{colour}" stroke="{outline}" stroke-width="{width}""#);
            let _ = write!(self.figure.body, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" {paint}/>"#);
        }
    }

    /// Shows `text` while the pointer is over `point`, in a browser.
    pub fn tooltip(&mut self, point: [f64; 2], radius: f64, text: &str) {
        if let Some([x, y]) = self.place(point) {
            let circle = format!(
                r#"<circle class="point" cx="{x:.1}" cy="{y:.1}" r="{radius:.1}" fill="none" pointer-events="all">"#
            );
            let _ = write!(self.figure.body, "{circle}<title>{}</title></circle>", escape(text));
        }
    }

    fn axes(&mut self) {
        let [left, top, right, bottom] = self.frame;
        let mut path = format!("M{left} {top}H{right}V{bottom}H{left}z");
        let room = (right - left) / (widest(&self.x.ticks(5.0)) + 20.0).max(34.0);
        for (value, label) in self.x.ticks(room.max(2.0)) {
            let x = left + self.x.fraction(value) * (right - left);
            let _ = write!(path, "M{x:.1} {bottom}v{}", tick_length(&label));
            if self.x.numbered && !label.is_empty() {
                self.figure.text([x, bottom + 8.0 + FONT], "middle", 0.0, &label);
            }
        }
        let ticks = self.y.ticks(((bottom - top) / 32.0).max(4.5));
        for (value, label) in &ticks {
            let y = bottom - self.y.fraction(*value) * (bottom - top);
            let _ = write!(path, "M{left} {y:.1}h-{}", tick_length(label));
            if self.y.numbered && !label.is_empty() {
                self.figure.text([left - 7.0, y + 0.35 * FONT], "end", 0.0, label);
            }
        }
        self.figure.draw(&path, THIN);
        if self.x.numbered {
            self.figure.text([0.5 * (left + right), bottom + 12.0 + 2.0 * FONT], "middle", 0.0, &self.x.label);
        }
        if self.y.numbered {
            let x = (left - 17.0 - widest(&ticks).max(36.0)).max(FONT);
            self.figure.text([x, 0.5 * (top + bottom)], "middle", -90.0, &self.y.label);
        }
    }
}
