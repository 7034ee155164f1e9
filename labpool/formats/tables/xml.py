"""XML without entities, and without namespaces in its tags."""

import io
from collections.abc import Container
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException
from defusedxml import ElementTree as SafeElementTree

from labpool.formats.errors import BadFile
from labpool.formats.tables.archive import damaged
from labpool.formats.tables.limits import MAX_XML_TAGS


def parse_xml(data: bytes, *, hollow: Container[str] = ()) -> Element:
    """The root. Elements named in `hollow` are kept without their content, to save memory."""
    if data.count(b"<") > MAX_XML_TAGS:
        raise BadFile(f"The file has more than {MAX_XML_TAGS:,} XML tags. Export only the results table.")
    try:
        # Entities can be declared only before the root, so the slow, safe parser need read no further.
        next(SafeElementTree.iterparse(io.BytesIO(data), events=("start",), forbid_dtd=True))
        element = Element("")
        for _, element in ElementTree.iterparse(io.BytesIO(data)):
            element.tag = element.tag.rpartition("}")[2]
            if element.tag in hollow:
                element.clear()
    except DefusedXmlException as error:
        raise BadFile("The XML has a DOCTYPE, which no instrument writes. Export it again.") from error
    except (LookupError, ValueError) as error:
        raise BadFile("The XML is in an unusual character set. Export it as UTF-8.") from error
    except (SyntaxError, StopIteration) as error:
        raise damaged() from error
    return element
