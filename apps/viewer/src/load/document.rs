//! From the bytes of a file to its JSON.

use gltf::json::Root;
use serde_json::Value;

use super::error::broken;
use super::{EXTENSIONS, Error, Result};

/// The properties that hold an index or a list of them, apart from attributes.
const INDICES: &str = "buffer bufferView camera children index indices input inverseBindMatrices joints material mesh node nodes output sampler scene skin source";

/// The JSON, and the binary chunk of a `.glb`. The kind of file is told by its content.
pub fn parse(file: &[u8]) -> Result<(Root, Option<Vec<u8>>)> {
    if !file.starts_with(b"glTF") {
        return Ok((parse_json(file)?, None));
    }
    let word = |at: usize| file.get(at..).and_then(<[u8]>::first_chunk).map(|bytes| u32::from_le_bytes(*bytes));
    let (Some(version), Some(length)) = (word(4), word(8)) else { return Err(broken("the file ends in its header")) };
    if version != 2 {
        return Err(broken(format!("it is a GLB of version {version}")));
    }
    let Some(file) = file.get(..length as usize).filter(|_| length >= 20) else {
        return Err(broken(format!("its header gives a length of {length} bytes, and it has {}", file.len())));
    };
    // glTF says to ignore a chunk of another type, which the `gltf` crate refuses.
    let (json, rest) = split_chunk(&file[12..], b"JSON")?;
    let json = json.ok_or_else(|| broken("its chunks are damaged: the first is not JSON"))?;
    let binary = if rest.is_empty() { None } else { split_chunk(rest, b"BIN\0")?.0 };
    Ok((parse_json(json)?, binary.map(<[u8]>::to_vec)))
}

/// The contents of the first chunk if it is of this type, and what follows it.
fn split_chunk<'a>(chunks: &'a [u8], wanted: &[u8; 4]) -> Result<(Option<&'a [u8]>, &'a [u8])> {
    let split = || {
        let (length, rest) = chunks.split_first_chunk()?;
        let (kind, rest) = rest.split_first_chunk()?;
        let (contents, rest) = rest.split_at_checked(u32::from_le_bytes(*length) as usize)?;
        Some(((kind == wanted).then_some(contents), rest))
    };
    split().ok_or_else(|| broken("its chunks are damaged: one passes the end of the file"))
}

fn parse_json(text: &[u8]) -> Result<Root> {
    if matches!(text, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] | [b'{', 0, ..] | [0, b'{', ..]) {
        return Err(Error::new("it is in UTF-16, and glTF must be in UTF-8", "save it as UTF-8"));
    }
    let text = text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text);
    if !text.trim_ascii_start().starts_with(b"{") {
        return Err(Error::new("it is neither glTF nor GLB", "open a .gltf or .glb file, or convert this one"));
    }
    let text = str::from_utf8(text).map_err(|error| {
        let line = text[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
        Error::new(format!("line {line} is not UTF-8, which glTF must be"), "save it as UTF-8")
    })?;
    let mut json: Value = serde_json::from_str(text).map_err(|error| broken(format!("its JSON is wrong: {error}")))?;

    // These come first, since another version or an unknown extension may change what the rest looks like.
    check_version(&json["asset"])?;
    check_extensions(&json["extensionsRequired"])?;
    check_integers(&mut json)?;
    fill_in(&mut json);
    serde_path_to_error::deserialize(json).map_err(broken)
}

fn check_version(asset: &Value) -> Result<()> {
    match (asset["version"].as_str(), asset["minVersion"].as_str()) {
        (Some(version), _) if version.split('.').next() != Some("2") => Err(broken(format!("it is glTF {version}"))),
        (_, Some(least)) if least != "2.0" => Err(broken(format!("it needs glTF {least}"))),
        _ => Ok(()),
    }
}

fn check_extensions(required: &Value) -> Result<()> {
    let names = required.as_array().into_iter().flatten().filter_map(Value::as_str);
    let lacking = Vec::from_iter(names.filter(|name| !EXTENSIONS.contains(name)));
    if lacking.is_empty() {
        return Ok(());
    }
    let problem = format!("it requires {}, which the viewer lacks", lacking.join(" and "));
    Err(Error::new(problem, "export it without that extension"))
}

/// glTF lets an integer be written as `3.0`, which the `gltf` crate refuses. And of an index that crate keeps the low
/// 32 bits, which may well be in range.
fn check_integers(json: &mut Value) -> Result<()> {
    let is_index = |key: &str| key.starts_with(char::is_uppercase) || INDICES.split(' ').any(|name| name == key);
    let mut pending = vec![("", json)];
    while let Some((key, value)) = pending.pop() {
        match value {
            Value::Object(object) if key != "extras" => {
                // Any number may be right in an extension that is ignored.
                let is_read = |name: &str| key != "extensions" || EXTENSIONS.contains(&name);
                let members = object.iter_mut().map(|(name, value)| (name.as_str(), value));
                pending.extend(members.filter(|(name, _)| is_read(name)));
            }
            Value::Array(items) => pending.extend(items.iter_mut().map(|item| (key, item))),
            Value::Number(number) => {
                if let Some(whole) = number.as_f64().filter(|&float| number.is_f64() && float == float as u64 as f64) {
                    *number = (whole as u64).into();
                }
                if number.as_u64().is_some_and(|number| number > u32::MAX.into()) && is_index(key) {
                    return Err(broken(format!("{key} {number} is out of range")));
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// glTF allows a scene with no nodes, and a channel that moves no node. The `gltf` crate allows neither.
fn fill_in(json: &mut Value) {
    fn list<'a>(object: &'a mut Value, key: &str) -> Option<&'a mut Vec<Value>> {
        object.get_mut(key)?.as_array_mut()
    }
    for scene in list(json, "scenes").into_iter().flatten().filter_map(Value::as_object_mut) {
        scene.entry("nodes").or_insert(Value::Array(Vec::new()));
    }
    for channels in list(json, "animations").into_iter().flatten().filter_map(|each| list(each, "channels")) {
        channels.retain(|channel| !channel["target"]["node"].is_null());
    }
}
