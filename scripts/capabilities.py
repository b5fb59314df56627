#!/usr/bin/env python3
"""Prints the table of what allows each SPIR-V capability and extension.

    scripts/capabilities.py VK_XML SPIRV_GRAMMAR > crates/vk-base/src/pipeline/capability/table.txt

VK_XML is Vulkan's registry, which names the capabilities. SPIRV_GRAMMAR is spirv.core.grammar.json, which numbers
them. The Vulkan SDK has both, as do Debian's libvulkan-dev and spirv-headers.
"""

import json
import sys
from xml.etree import ElementTree

# The features that the rules on shaders ask about by name begin with one of these.
RULE_FEATURES = ("shader", "maintenance", "workgroupMemory", "dynamicRenderingLocalRead")


def is_for_vulkan(element):
    return "vulkan" in element.get("api", "vulkan").split(",")


def enum_values(registry):
    """The number of each enumerant."""
    values = {}
    for parent in [*registry.iter("enums"), *registry.iter("feature"), *registry.iter("extension")]:
        for enum in parent.iter("enum"):
            name = enum.get("name")
            if enum.get("offset"):
                extension = int(enum.get("extnumber") or parent.get("number"))
                values[name] = 1_000_000_000 + (extension - 1) * 1000 + int(enum.get("offset"))
            elif enum.get("bitpos"):
                values[name] = 1 << int(enum.get("bitpos"))
            elif enum.get("value", "").isdigit():
                values[name] = int(enum.get("value"))
    for enum in registry.iter("enum"):
        if enum.get("alias") in values:
            values[enum.get("name")] = values[enum.get("alias")]
    return values


def feature_places(registry, values):
    """For each structure of features and each of its members, `@sType.index`."""
    places = {}
    types = [each for each in registry.find("types") if each.get("category") == "struct"]
    for struct in types:
        members = [member for member in struct.findall("member") if is_for_vulkan(member)]
        is_feature_struct = "VkPhysicalDeviceFeatures2" in struct.get("structextends", "")
        if is_feature_struct and all(member.findtext("type") == "VkBool32" for member in members[2:]):
            structure_type = values.get(members[0].get("values"))
            names = [member.findtext("name") for member in members[2:]]
            if structure_type:
                places[struct.get("name")] = {name: f"@{structure_type}.{index}" for index, name in enumerate(names)}
    for struct in types:
        if struct.get("alias") in places:
            places[struct.get("name")] = places[struct.get("alias")]
    return places


def enablers(enable, values, places):
    if enable.get("version"):
        return [enable.get("version").removeprefix("VK_VERSION_").replace("_", ".")]
    if enable.get("extension"):
        return [enable.get("extension")]
    if enable.get("property"):
        return [f"{enable.get('member')}&{values[enable.get('value')]}"]
    feature = enable.get("feature")
    if enable.get("struct") == "VkPhysicalDeviceFeatures":
        return [feature]
    return [feature + places[enable.get("struct")][feature]]


def main(registry_path, grammar_path):
    registry = ElementTree.parse(registry_path).getroot()
    values = enum_values(registry)
    places = feature_places(registry, values)
    with open(grammar_path, encoding="utf-8") as file:
        kinds = {kind["kind"]: kind for kind in json.load(file)["operand_kinds"]}
    numbers = {
        name: each["value"]
        for each in kinds["Capability"]["enumerants"]
        for name in [each["enumerant"], *each.get("aliases", [])]
    }

    rows = {}

    def add(key, element):
        rows.setdefault(key, []).extend(word for enable in element for word in enablers(enable, values, places))

    names = {}
    for capability in registry.find("spirvcapabilities"):
        name = capability.get("name")
        if name in numbers:
            # Two names of one number share a row.
            add(f"capability {numbers[name]} {names.setdefault(numbers[name], name)}", capability)
        else:
            print(f"left out: the grammar has no capability {name}", file=sys.stderr)
    for extension in registry.find("spirvextensions"):
        add(f"extension {extension.get('name')}", extension)
    for members in places.values():
        for name, place in members.items():
            if name.startswith(RULE_FEATURES):
                rows.setdefault(f"feature {name}", []).append(name + place)

    header = next(each for each in registry.iter("type") if each.findtext("name") == "VK_HEADER_VERSION")
    print(f"# Written by scripts/capabilities.py from vk.xml of header version {header.find('name').tail.strip()}.")
    for key, words in rows.items():
        print(f"{key}:", *dict.fromkeys(words))


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
