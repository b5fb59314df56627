//! Holds `table.txt`, the account of Vulkan's valid-usage rules, to the library's source. It needs no GPU.

mod api;
mod source;
mod table;

use api::Api;
use source::Source;
use table::{Class, Table};

#[test]
fn every_call_and_structure_is_in_the_table() {
    let (api, table) = (Api::of_ash(), Table::read());
    let used = api.used_by(&Source::of_library());
    assert!(used.contains("vkCmdDrawIndirect") && used.contains("VkImageCreateInfo"), "the search is blind: {used:?}");
    let listed: Vec<_> = table.names.iter().filter_map(|name| api.find(name)).collect();
    let missing: Vec<_> = used.iter().filter(|name| !listed.contains(name)).collect();
    assert!(
        missing.is_empty(),
        "the library now uses {missing:?}. Read their valid usage in the specification, and add each rule to table.txt"
    );
}

#[test]
fn a_call_is_found_however_it_is_reached() {
    let api = Api::of_ash();
    for (code, expected) in [
        ("device.raw.cmd_trace_rays(a)", &["vkCmdTraceRaysKHR"][..]),
        ("ash::Device::cmd_copy_buffer2", &["vkCmdCopyBuffer2"]),
        ("extension.fp().cmd_set_line_stipple_ext", &["vkCmdSetLineStippleKHR"]),
        ("load(c\"vkQueueSubmit2\") as vk::PFN_vkQueueBindSparse", &["vkQueueBindSparse", "vkQueueSubmit2"]),
        ("info.push_next(&mut vk::ImageFormatListCreateInfo::default())", &["VkImageFormatListCreateInfo"]),
        ("// cmd_trace_rays", &[]),
    ] {
        let expected = expected.iter().map(|name| api.find(name).unwrap()).collect();
        assert_eq!(api.used_by(&Source::of_text(code)), expected, "{code}");
    }
}

#[test]
fn every_named_check_exists() {
    let source = Source::of_library();
    let checks = Table::read().rows.into_iter().filter(|row| row.class == Class::Checked).map(|row| row.name);
    let missing: Vec<_> = checks.filter(|name| !source.defines(name)).collect();
    assert!(missing.is_empty(), "table.txt names {missing:?}. Name the functions that now enforce their rules");
}

#[test]
fn every_reason_is_given_and_used() {
    let table = Table::read();
    let used = table.rows.iter().filter(|row| row.class != Class::Checked).map(|row| (row.class, row.name)).collect();
    assert_eq!(table.reasons, used);
}

#[test]
fn no_rule_is_both_impossible_and_possible() {
    let rows = Table::read().rows;
    let (impossible, possible): (Vec<_>, Vec<_>) = rows.iter().partition(|row| row.class == Class::Impossible);
    let impossible: std::collections::HashSet<_> = impossible.iter().flat_map(|row| &row.rules).collect();
    let both: Vec<_> = possible.iter().flat_map(|row| &row.rules).filter(|rule| impossible.contains(rule)).collect();
    assert!(both.is_empty(), "{both:?}");
}
