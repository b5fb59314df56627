//! A font for Chinese and Japanese names, which egui's own fonts lack.

use vk_egui::egui::epaint::text::{FontInsert, FontPriority, InsertFontFamily};
use vk_egui::egui::{Context, FontData, FontFamily};

/// Where systems keep one.
const PLACES: [&str; 7] = [
    "C:/Windows/Fonts/msyh.ttc",
    "/System/Library/Fonts/Hiragino Sans GB.ttc",
    "/usr/share/fonts/opentype/noto/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/noto-cjk/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/google-noto-sans-cjk-fonts/NotoSansCJK-Regular.ttc",
    "/usr/share/fonts/truetype/wqy/wqy-microhei.ttc",
    "/usr/share/fonts/truetype/droid/DroidSansFallbackFull.ttf",
];

/// The first of Unicode's blocks for those scripts.
const FIRST_CJK: char = '\u{2E80}';

#[derive(Default)]
pub struct Fonts {
    has_searched: bool,
}

impl Fonts {
    /// Adds the system's font once some text needs it, since it is many megabytes.
    pub fn cover(&mut self, context: &Context, texts: impl IntoIterator<Item = impl AsRef<str>>) {
        if self.has_searched || !texts.into_iter().any(|text| text.as_ref().contains(|letter| letter >= FIRST_CJK)) {
            return;
        }
        self.has_searched = true;
        let Some(font) = PLACES.iter().find_map(|place| std::fs::read(place).ok()) else {
            return log::warn!("there is no font for some names, so the panel shows boxes; install Noto Sans CJK");
        };
        let family = InsertFontFamily { family: FontFamily::Proportional, priority: FontPriority::Lowest };
        context.add_font(FontInsert::new("CJK", FontData::from_owned(font), vec![family]));
    }
}
