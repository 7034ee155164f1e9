"""XML without entities, and without namespaces in its tags."""

import io
from collections.abc import Container, Iterable, Sequence
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml import ElementTree as SafeElementTree

from labpool.formats.errors import BadFile
from labpool.formats.tables.archive import Archive, damaged
from labpool.formats.tables.limits import MAX_XML_TAGS


def unpack_xml(archive: Archive, name: str) -> bytes:
    """The tags are counted piece by piece, before the memory for the whole is spent."""
    _check_tags(archive.chunks(name))
    return archive.read(name)


def _check_tags(pieces: Iterable[bytes]) -> None:
    if sum(piece.count(b"<") for piece in pieces) > MAX_XML_TAGS:
        raise BadFile(f"The file has more than {MAX_XML_TAGS:,} XML tags. Export only the results table.")


def parse_xml(data: bytes, *, hollow: Container[str] = (), keeping: Sequence[str] = ()) -> Element:
    """The root. To save memory, elements named in `hollow` lose their children.

    The texts of those named in `keeping` become the element's own, with spaces between them.
    """
    _check_tags([data])
    try:
        # Entities can be declared only before the root, so the slow, safe parser need read no further.
        next(SafeElementTree.iterparse(io.BytesIO(data), events=("start",), forbid_dtd=True))
        element = Element("")
        for _, element in ElementTree.iterparse(io.BytesIO(data)):
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in hollow:
                text = " ".join(element.findtext(tag, "") for tag in keeping)
                element.clear()
                element.text = text
    except DefusedXmlException as error:
        raise BadFile("The XML has a DOCTYPE, which no instrument writes. Export it again.") from error
    except (LookupError, ValueError) as error:
        raise BadFile("The XML is in an unusual character set. Export it as UTF-8.") from error
    except (SyntaxError, StopIteration) as error:
        raise damaged() from error
    return element
