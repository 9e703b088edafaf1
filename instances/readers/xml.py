"""XML files."""

import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from wflo.instances.readers.text import decode
from wflo.models.errors import InputError


def xml_text(data: bytes, path: Path, notes: list[str]) -> str:
    """A document without its declaration. An editor may have saved it in another encoding."""
    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: is a zip archive; unpack it and give the XML file inside")
    if declared := re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""", data):
        with suppress(LookupError, ValueError):
            text = data.decode(declared[1].decode())
            data = text.encode() if text.lstrip().startswith("<?xml") else data
    return re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(data, path, notes), count=1)


def parse_xml(data: bytes, path: Path, notes: list[str]) -> Element:
    """The root of a document without entities."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        return ElementTree.fromstring(xml_text(data, path, notes))
    except DefusedXmlException:
        raise InputError(f"{path}: XML entities are not allowed") from None
    except ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
