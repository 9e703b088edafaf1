"""XML files."""

from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from wflo.instances.readers.text import decode
from wflo.models.errors import InputError


def parse_xml(data: bytes, path: Path, notes: list[str]) -> Element:
    """The root of a document without entities."""
    from defusedxml import DefusedXmlException, ElementTree

    if data.startswith(b"PK\x03\x04"):
        raise InputError(f"{path}: is a zip archive; unpack it and give the XML file inside")
    try:
        try:
            return ElementTree.fromstring(data)
        except DefusedXmlException:
            raise
        except (ParseError, LookupError, ValueError):
            # An editor may have saved it in another encoding than the one it declares.
            return ElementTree.fromstring(decode(data, path, notes).lstrip())
    except DefusedXmlException:
        raise InputError(f"{path}: XML entities are not allowed") from None
    except ParseError as error:
        raise InputError(f"{path}: not valid XML: {error}") from None
