//! The crate that the guide builds, with the manual's listings as its doctests.
#![forbid(unsafe_code)]

#[expect(missing_docs, reason = "the guide's prose explains it")]
mod scene {
    include!(concat!(env!("OUT_DIR"), "/scene.rs"));
}
pub use scene::Scene;

/// The Rust names in the pages on other tutorials, as links, so that rustdoc reports any that does not exist.
///
#[doc = include_str!(concat!(env!("OUT_DIR"), "/names.md"))]
pub mod names {}

#[cfg(doc)]
use {vk_base::*, vk_plus::*};

macro_rules! pages {
    ($($module:ident: $path:literal,)+) => {$(
        #[cfg(doctest)]
        #[doc = include_str!(concat!("../../../", $path))]
        mod $module {}
    )+};
}

pages! {
    readme: "README.md",
    readme_zh: "README.zh-CN.md",
    guide: "docs/guide.md",
    guide_zh: "docs/guide.zh-CN.md",
    from_easyvulkan: "docs/from-easyvulkan.md",
    safety: "docs/safety.md",
    barriers: "docs/barriers.md",
    modern: "docs/modern.md",
    architecture: "docs/architecture.md",
    plus: "docs/vk-plus.md",
    egui: "docs/vk-egui.md",
    window: "docs/window.md",
    testing: "docs/testing.md",
}
