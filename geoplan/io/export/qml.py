"""QGIS's format for the style of a vector layer: rules, each with a symbol."""

from dataclasses import dataclass, field
from xml.etree.ElementTree import Element

from geoplan.io.export.markup import as_text, tag

#: The filter for the features that no other rule takes.
OTHERS = "ELSE"


@dataclass(frozen=True)
class Symbol:
    #: "marker" or "fill".
    kind: str
    options: dict[str, str | float]
    #: Options that an expression gives for each feature.
    computed: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Rule:
    label: str
    symbol: Symbol
    where: str = ""


def marker(shape: str, colour: str, size_mm: float, rim: str, **computed: str) -> Symbol:
    outline: dict[str, str | float] = {"outline_color": rim, "outline_width": 0.2}
    return Symbol("marker", {"name": shape, "color": colour, "size": size_mm, **outline}, computed)


def fill(colour: str) -> Symbol:
    return Symbol("fill", {"color": colour, "outline_style": "no"})


def outline(colour: str, width_mm: float) -> Symbol:
    return Symbol("fill", {"style": "no", "outline_color": colour, "outline_width": width_mm})


def vector_qml(rules: list[Rule]) -> str:
    listed = [
        tag("rule", key=f"rule{n}", symbol=n, label=rule.label, filter=rule.where)
        for n, rule in enumerate(rules)
    ]
    symbols = [_symbol(rule.symbol, n) for n, rule in enumerate(rules)]
    renderer = tag(
        "renderer-v2",
        tag("rules", *listed, key="all"),
        tag("symbols", *symbols),
        type="RuleRenderer",
    )
    return as_text(tag("qgis", renderer, version="3.22", styleCategories="Symbology"))


def _symbol(symbol: Symbol, number: int) -> Element:
    # Type 3 is an expression.
    properties = [
        _options(name, active="true", type=3, expression=expression)
        for name, expression in symbol.computed.items()
    ]
    computed = _options("", _options("properties", *properties), type="collection")
    layer = tag(
        "layer",
        _options("", **symbol.options),
        tag("data_defined_properties", computed),
        **{"class": f"Simple{symbol.kind.title()}"},
    )
    return tag("symbol", layer, type=symbol.kind, name=number)


def _options(name: str, /, *nested: Element, **values: str | float) -> Element:
    plain = (tag("Option", type="QString", name=key, value=value) for key, value in values.items())
    return tag("Option", *nested, *plain, type="Map", name=name)
