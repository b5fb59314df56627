//! What a UI asks of its window.

use egui::{CursorIcon as Icon, OutputCommand, PlatformOutput, ViewportCommand as Command};
use vk_base::glfw::CursorMode;
use vk_base::{CursorShape as Shape, Window};

use super::input::pixels_per_unit;
use super::keys::Edit;

fn shape(icon: Icon) -> Shape {
    match icon {
        Icon::Text | Icon::VerticalText => Shape::Text,
        Icon::Crosshair | Icon::Cell => Shape::Crosshair,
        Icon::PointingHand | Icon::Grab => Shape::Hand,
        Icon::ResizeHorizontal | Icon::ResizeEast | Icon::ResizeWest | Icon::ResizeColumn => Shape::ResizeHorizontal,
        Icon::ResizeVertical | Icon::ResizeNorth | Icon::ResizeSouth | Icon::ResizeRow => Shape::ResizeVertical,
        Icon::ResizeNwSe | Icon::ResizeNorthWest | Icon::ResizeSouthEast => Shape::ResizeNwSe,
        Icon::ResizeNeSw | Icon::ResizeNorthEast | Icon::ResizeSouthWest => Shape::ResizeNeSw,
        Icon::Move | Icon::AllScroll | Icon::Grabbing => Shape::Move,
        Icon::NotAllowed | Icon::NoDrop => Shape::NotAllowed,
        _ => Shape::Arrow,
    }
}

fn show_cursor(window: &mut Window, is_shown: bool) {
    window.set_cursor_mode(if is_shown { CursorMode::Normal } else { CursorMode::Hidden });
}

/// The cursor is set only when the UI changes its mind, so the program's own stays meanwhile.
pub(super) fn apply(window: &mut Window, output: PlatformOutput, cursor: &mut Icon) {
    let former = std::mem::replace(cursor, output.cursor_icon);
    if former != *cursor {
        window.set_cursor_shape(shape(*cursor));
        if [former, *cursor].contains(&Icon::None) {
            show_cursor(window, former == Icon::None);
        }
    }
    for command in output.commands {
        match command {
            OutputCommand::CopyText(text) => window.set_clipboard_text(&text),
            OutputCommand::OpenUrl(link) => log::info!("the link to {} is not opened", link.url),
            _ => {}
        }
    }
}

pub(super) fn obey(window: &mut Window, command: Command, pixels_per_point: f32, requested: &mut Vec<Edit>) {
    let mut outcome = Ok(());
    match command {
        Command::Close => window.close(),
        Command::Title(title) => window.set_title(&title),
        Command::InnerSize(points) => {
            let units = (points * pixels_per_point / pixels_per_unit(window)).round();
            outcome = window.set_size([units.x as u32, units.y as u32]);
        }
        Command::Fullscreen(true) => outcome = window.make_fullscreen(),
        Command::Fullscreen(false) => window.make_windowed(),
        Command::Minimized(true) => window.iconify(),
        Command::Maximized(true) => window.maximize(),
        Command::Minimized(false) | Command::Maximized(false) => window.restore(),
        Command::CursorVisible(is_shown) => show_cursor(window, is_shown),
        Command::RequestCut => requested.push(Edit::Cut),
        Command::RequestCopy => requested.push(Edit::Copy),
        Command::RequestPaste => requested.push(Edit::Paste),
        other => log::debug!("the window cannot do {other:?}"),
    }
    if let Err(error) = outcome {
        log::warn!("{error}");
    }
}
