//! Promises about the manual's pages.

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap()
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path())
}

/// The Markdown files at the top, in `docs` and in each crate.
fn pages() -> Vec<PathBuf> {
    let folders = [root().to_owned(), root().join("docs")].into_iter().chain(entries(&root().join("crates")));
    let files = folders.filter(|path| path.is_dir()).flat_map(|folder| entries(&folder));
    files.filter(|path| path.extension().is_some_and(|extension| extension == "md")).collect()
}

/// A page's prose, and its fenced blocks.
fn read(page: &Path) -> (String, Vec<String>) {
    let text = fs::read_to_string(page).unwrap();
    let parts = text.split("```");
    (parts.clone().step_by(2).collect(), parts.skip(1).step_by(2).map(str::to_owned).collect())
}

/// The anchors that GitHub gives to a page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&letter| letter.is_alphanumeric() || "-_".contains(letter)).collect()
    };
    read(page).0.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

fn resolves(page: &Path, link: &str) -> bool {
    let (path, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if path.is_empty() { page.to_owned() } else { page.with_file_name(path) };
    target.exists() && (anchor.is_empty() || anchors(&target).iter().any(|found| found == anchor))
}

#[test]
fn relative_links_resolve() {
    let (mut count, mut broken) = (0, Vec::new());
    for page in pages() {
        let (prose, _) = read(&page);
        let links = prose.split("](").skip(1).map(|rest| rest.split(')').next().unwrap());
        for link in links.filter(|link| !link.contains("://")) {
            count += 1;
            if !resolves(&page, link) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(count > 0 && broken.is_empty(), "of {count} links, these lead nowhere: {broken:#?}");
}

#[test]
fn translations_have_the_same_listings() {
    let listings = |page: String| {
        let (_, mut blocks) = read(&root().join(page));
        blocks.retain(|block| ["rust", "rs", "glsl"].iter().any(|language| block.starts_with(language)));
        assert!(!blocks.is_empty());
        blocks
    };
    for name in ["README", "docs/guide"] {
        assert_eq!(listings(format!("{name}.md")), listings(format!("{name}.zh-CN.md")), "{name}");
    }
}
