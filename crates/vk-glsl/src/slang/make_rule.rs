//! The rule for `make` in which `slangc` lists the files that it read.

use std::path::PathBuf;

pub(super) fn prerequisites(rule: &str) -> Vec<PathBuf> {
    let list = rule.lines().next().and_then(|line| line.split_once(": ")).map_or("", |(_, list)| list);
    let (mut characters, mut paths) = (list.chars().peekable(), Vec::new());
    while characters.peek().is_some() {
        let mut path = String::new();
        while let Some(character) = characters.next().filter(|&character| character != ' ') {
            let escaped = match character {
                '\\' => characters.next_if(|next| " :#[]\\".contains(*next)),
                '$' => characters.next_if_eq(&'$'),
                _ => None,
            };
            path.push(escaped.unwrap_or(character));
        }
        paths.extend((!path.is_empty()).then(|| path.into()));
    }
    paths
}

#[cfg(test)]
mod tests {
    #[test]
    fn escapes_are_undone() {
        let paths = super::prerequisites(r"C\:\\a.spv: /s\ p\#$$/a.slang C\:\\b.h");
        assert_eq!(paths, ["/s p#$/a.slang", r"C:\b.h"].map(std::path::PathBuf::from));
    }
}
