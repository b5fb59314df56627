//! The Markdown tables, one for each driver, and whether their targets are met.

use std::fmt;

/// What a figure has to be.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    AtMost(f64),
    AtLeast(f64),
    Below(f64),
}

impl Target {
    fn is_met_by(self, figure: f64) -> bool {
        match self {
            Self::AtMost(bound) => figure <= bound,
            Self::AtLeast(bound) => figure >= bound,
            Self::Below(bound) => figure < bound,
        }
    }
}

impl fmt::Display for Target {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (sign, bound) = match *self {
            Self::AtMost(bound) => ('≤', bound),
            Self::AtLeast(bound) => ('≥', bound),
            Self::Below(bound) => ('<', bound),
        };
        if bound >= 1000.0 && bound.fract() == 0.0 {
            return write!(out, "{sign} {},{:03}", bound as u64 / 1000, bound as u64 % 1000);
        }
        let decimals = if bound.fract() == 0.0 { 0 } else { 2 };
        write!(out, "{sign} {bound:.decimals$}")
    }
}

/// A line of the table.
#[derive(Debug, Default)]
pub struct Line {
    work: String,
    subject: String,
    ash: String,
    /// Vulkano's, then wgpu's.
    peers: [String; 2],
    target: String,
    met: Option<bool>,
    is_on_radv: bool,
    /// The same work on lavapipe, beside a line of RADV.
    lavapipe: Option<Box<Line>>,
}

impl Line {
    pub fn new(work: impl ToString, subject: impl ToString, ash: impl ToString) -> Self {
        Self { work: work.to_string(), subject: subject.to_string(), ash: ash.to_string(), ..Self::default() }
    }

    pub fn peers(self, peers: Option<[impl ToString; 2]>) -> Self {
        Self { peers: peers.map(|cells| cells.map(|cell| cell.to_string())).unwrap_or_default(), ..self }
    }

    /// Moves the line to RADV's table. The figures of `lavapipe` stand beside its own, and are not judged.
    pub fn on_radv(self, lavapipe: Option<Self>) -> Self {
        Self { is_on_radv: true, lavapipe: lavapipe.map(Box::new), ..self }
    }

    /// Holds the unrounded `figure` to `target`, which is written with `unit` after it.
    pub fn judge(self, figure: f64, target: Target, unit: &str) -> Self {
        Self { target: format!("{target} {unit}"), met: Some(target.is_met_by(figure)), ..self }
    }
}

/// The cells that both tables have.
impl fmt::Display for Line {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Self { work, subject, ash, peers: [vulkano, wgpu], target, met, .. } = self;
        let result = met.map_or("", |met| if met { "met" } else { "**missed**" });
        write!(out, "| {work} | {subject} | {target} | {result} | {ash} | {vulkano} | {wgpu} |")
    }
}

pub struct Table<'a> {
    subject: &'a str,
    lines: Vec<Line>,
}

impl<'a> Table<'a> {
    pub fn new(subject: &'a str) -> Self {
        Self { subject, lines: Vec::new() }
    }

    pub fn extend(&mut self, lines: Vec<Line>) {
        self.lines.extend(lines);
    }

    pub fn has_miss(&self) -> bool {
        self.lines.iter().any(|line| line.met == Some(false))
    }
}

impl fmt::Display for Table<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (radv, lavapipe): (Vec<_>, Vec<_>) = self.lines.iter().partition(|line| line.is_on_radv);
        let heading = format!("| Work | {} | Target | Result | ash | vulkano | wgpu |", self.subject);
        if !radv.is_empty() {
            writeln!(out, "On RADV, whose kernel runs nothing:\n")?;
            writeln!(out, "{heading} {} on lavapipe | ash there | vulkano there | wgpu there |", self.subject)?;
            writeln!(out, "|{}", "---|".repeat(11))?;
            let blank = Line::default();
            for line in radv {
                let Line { subject, ash, peers: [vulkano, wgpu], .. } = line.lavapipe.as_deref().unwrap_or(&blank);
                writeln!(out, "{line} {subject} | {ash} | {vulkano} | {wgpu} |")?;
            }
            writeln!(out)?;
        }
        if !lavapipe.is_empty() {
            writeln!(out, "On lavapipe:\n\n{heading}\n|{}", "---|".repeat(7))?;
            lavapipe.into_iter().try_for_each(|line| writeln!(out, "{line}"))?;
            writeln!(out)?;
        }
        writeln!(out, "A ratio is the median over the rounds, with the quartiles in brackets. The peers' are to ash.")
    }
}

/// Seconds, in the unit that suits them.
pub fn duration(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (size, unit) = units.into_iter().find(|&(size, _)| seconds >= size).unwrap_or((1e-9, "ns"));
    format!("{:.1} {unit}", seconds / size)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn misses(figure: f64, target: Target) -> bool {
        let mut table = Table::new("subject");
        table.extend(vec![Line::new("untargeted", "", ""), Line::new("work", "", "").judge(figure, target, "×")]);
        assert_eq!(table.to_string().contains("missed"), table.has_miss());
        table.has_miss()
    }

    #[test]
    fn targets_are_judged_unrounded() {
        assert!(!misses(1.1, Target::AtMost(1.1)));
        assert!(misses(1.101, Target::AtMost(1.1)));
        assert!(!misses(1.7, Target::AtLeast(1.7)));
        assert!(misses(1.699, Target::AtLeast(1.7)));
        assert!(misses(0.5, Target::Below(0.5)));
    }

    #[test]
    fn only_radv_is_judged_where_lavapipe_stands_beside_it() {
        let line = |figure: f64| Line::new("work", figure, "").judge(figure, Target::AtMost(1.1), "×");
        for (radv, lavapipe, is_missed) in [(1.05, 2.5, false), (2.5, 1.05, true)] {
            let mut table = Table::new("subject");
            table.extend(vec![line(radv).on_radv(Some(line(lavapipe)))]);
            assert_eq!(table.has_miss(), is_missed);
            assert!(table.to_string().contains("| 2.5 |") && table.to_string().contains("| 1.05 |"));
        }
    }

    #[test]
    fn a_figure_that_is_no_number_misses() {
        assert!(misses(f64::NAN, Target::AtMost(1.0)));
        assert!(misses(f64::NAN, Target::AtLeast(1.0)));
    }
}
