"""Rewrites a Mitsuba XML file as one document that means the same from any working folder."""

import re
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

MAX_INCLUDES = 15  # Mitsuba's own limit on their depth
FOR_RENDERING = ("emitter", "integrator", "sensor")
BLENDERS_MATERIALS = ("twosided", "diffuse", "principled")
ITU_NAME = re.compile(r"(?:mat-)?itu[_-](.*?)(?:\.\d+)?")  # Blender numbers the copies of a material


def flattened(file: Path, itu_types: Collection[str]) -> tuple[str, list[Path]]:
    """The document, without includes, variables or relative paths, and the mesh files that it names."""
    root = ElementTree.parse(file).getroot()
    if root.tag != "scene":
        raise ValueError(f"it starts with <{root.tag}>, where a Mitsuba scene has <scene>")
    folders = [file.absolute().parent, file.resolve().parent]
    root[:] = list(_expanded(root, folders, {}, 0))
    meshes = []
    for node in root.findall(".//shape/string[@name='filename']"):
        meshes.append(_find(node.attrib["value"], folders))
        node.set("value", str(meshes[-1]))
    _keep_radio_materials(root, itu_types)
    return ElementTree.tostring(root, "unicode"), meshes


def _expanded(nodes: Iterable[Element], folders: list[Path], values: dict[str, str], depth: int) -> Iterator[Element]:
    """The nodes, with each ``<default>``, ``<path>`` and ``<include>`` carried out."""
    for node in nodes:
        for key, text in node.items():
            for name in sorted(values, key=len, reverse=True):
                text = text.replace(f"${name}", values[name])
            node.set(key, text)
        if node.tag == "default":
            values.setdefault(node.attrib["name"], node.attrib["value"])
        elif node.tag == "path":
            folders.insert(0, _find(node.attrib["value"], [*folders[::-1], Path.cwd()]))
        elif node.tag == "include":
            if depth == MAX_INCLUDES:
                raise ValueError(f"{node.attrib['filename']} includes itself")
            included = ElementTree.parse(_find(node.attrib["filename"], folders)).getroot()
            yield from _expanded(included if included.tag == "scene" else [included], folders, values, depth + 1)
        elif node.tag not in FOR_RENDERING:
            node[:] = list(_expanded(node, folders, values, depth))
            yield node


def _find(name: str, folders: list[Path]) -> Path:
    for folder in folders:
        if (folder / name).exists():
            return folder / name
    raise ValueError(f"it names {name}, which is not in {' or '.join(map(str, dict.fromkeys(folders)))}")


def _keep_radio_materials(root: Element, itu_types: Collection[str]) -> None:
    """Drops the materials that no shape uses, and checks the others: Mitsuba's own errors bury the cause."""
    used = {node.get("id") for node in (*root.findall(".//shape/ref"), *root.findall("alias"))}
    root[:] = [node for node in root if node.tag != "texture" and (node.tag != "bsdf" or node.get("id") in used)]
    for number, node in enumerate((*root.findall("bsdf"), *root.findall(".//shape/bsdf"))):
        name = node.attrib.setdefault("id", f"unnamed-material-{number}")
        stated, by_name = node.find("string[@name='type']"), ITU_NAME.fullmatch(name)
        if stated is None and by_name:
            stated = ElementTree.SubElement(node, "string", name="type", value=by_name[1])
        if by_name or node.get("type") == "itu-radio-material":
            known = stated is not None and stated.get("value") in itu_types
        else:
            known = node.get("type") not in BLENDERS_MATERIALS
        if not known:
            kind = "" if stated is None else f" of type {stated.get('value')!r}"
            raise ValueError(
                f"its material {name!r}{kind} is no radio material that Sionna knows. Give it "
                f'type="radio-material", or name it itu_ and one of {", ".join(sorted(itu_types))}'
            )
