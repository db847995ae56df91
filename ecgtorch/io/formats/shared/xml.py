"""XML, parsed so that nothing is fetched and no entity is expanded."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element

from defusedxml import DefusedXmlException, ElementTree

from ecgtorch.core.errors import EcgtorchError
from ecgtorch.io.formats.shared.files import whole_text


def root_of(path: Path) -> Element:
    """The document, without its namespaces, which differ between versions of a format."""
    # Carts copy control characters from what was typed, though XML forbids them.
    text = re.sub(r"[\0-\x08\x0b\x0c\x0e-\x1f]", "", whole_text(path)).lstrip()
    try:
        root: Element = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise EcgtorchError("declares XML entities, which are never expanded") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def number(text: str | None) -> float:
    """A number, also as a computer set to decimal commas writes it."""
    return float((text or "").replace(",", "."))
