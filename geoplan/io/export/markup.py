"""Builds XML in which any text stays text."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

#: XML cannot hold these, even escaped.
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def tag(kind: str, /, *content: Element | str | float, **attributes: str | float) -> Element:
    """Return an element that holds other elements, or one value.

    >>> as_text(tag("a", tag("b", "</a>"), n=1))
    '<a n="1"><b>&lt;/a&gt;</b></a>'
    """
    element = Element(kind, {name: _legal(value) for name, value in attributes.items()})
    for item in content:
        if isinstance(item, Element):
            element.append(item)
        else:
            element.text = _legal(item)
    return element


def as_text(element: Element) -> str:
    return ElementTree.tostring(element, encoding="unicode")


def _legal(value: str | float) -> str:
    return _FORBIDDEN.sub("\N{REPLACEMENT CHARACTER}", str(value))
