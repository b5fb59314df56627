//! Reads `table.txt`.

use std::collections::BTreeSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Class {
    Checked,
    Impossible,
    Yours,
}

impl Class {
    fn named(word: &str) -> Self {
        match word {
            "checked" => Self::Checked,
            "impossible" => Self::Impossible,
            "yours" => Self::Yours,
            _ => panic!("table.txt has the unknown class {word:?}"),
        }
    }
}

pub struct Row {
    pub class: Class,
    /// A function for a checked row, and otherwise a reason.
    pub name: &'static str,
    pub rules: Vec<&'static str>,
}

#[derive(Default)]
pub struct Table {
    /// The calls and structures.
    pub names: Vec<&'static str>,
    pub reasons: BTreeSet<(Class, &'static str)>,
    pub rows: Vec<Row>,
}

impl Table {
    pub fn read() -> Self {
        let mut table = Self::default();
        for line in include_str!("table.txt").lines().filter(|line| !line.is_empty() && !line.starts_with('#')) {
            let (head, rest) = line.split_once(": ").unwrap_or_default();
            match head.split(' ').collect::<Vec<_>>()[..] {
                ["calls" | "structures"] => table.names.extend(rest.split(' ')),
                ["why", class, name] => _ = table.reasons.insert((Class::named(class), name)),
                [class, name] if rest.split(' ').all(is_rule) => {
                    table.rows.push(Row { class: Class::named(class), name, rules: rest.split(' ').collect() });
                }
                _ => panic!("table.txt has the malformed line {line:?}"),
            }
        }
        table
    }
}

fn is_rule(word: &str) -> bool {
    word.len() == 5 && word.bytes().all(|byte| byte.is_ascii_digit())
}
