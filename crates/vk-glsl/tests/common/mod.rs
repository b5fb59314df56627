use std::fs;
use std::path::PathBuf;

/// A scratch folder whose path has a space and Chinese characters in it.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::Builder::new().prefix("着色器 files ").tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, contents).unwrap();
        path
    }
}

/// A shader for any stage, with `lines` from line 2 on.
pub fn shader(lines: &str) -> String {
    format!("#version 460\n{lines}\nvoid main() {{}}\n")
}

/// The `slangc` of the test lab.
#[allow(dead_code, reason = "not every test program compiles Slang")]
pub fn slangc() -> PathBuf {
    let path = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../../target/lab/slang/slangc");
    assert!(path.exists(), "{} is missing; `./dev setup` installs it", path.display());
    path
}
