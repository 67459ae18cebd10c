"""Open an SBML file safely, and refuse what is no system of ordinary differential equations."""

import re
from typing import Any
from xml.parsers import expat

from continuation.errors import InputError
from continuation.expressions.parser import MAX_NESTING
from continuation.formats.sbml_consistency import is_harmless

_MAX_DEPTH = 3 * MAX_NESTING  # of elements: libSBML reads them recursively
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_PICTURES = ("layout", "render", "groups")  # packages that change no equation


def libsbml() -> Any:
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML files need python-libsbml: install eibif with its extra [sbml]"
        ) from None
    return libsbml


def open_document(text: str) -> Any:
    """The libSBML document of a model that eibif can read."""
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"\A\s*<\?xml[^>]*\?>", "", text)
    _screen(text)
    document = libsbml().readSBMLFromString(text)
    if document.getLevel() == 1:
        raise InputError("files of SBML level 1 are not supported")
    for error in map(document.getError, range(document.getNumErrors())):
        is_own = error.isError() and error.getPackage() in ("core", "")
        if error.isFatal() or (is_own and not is_harmless(error)):
            cause = " ".join(error.getShortMessage().split())
            raise InputError(f"line {error.getLine()} is not valid SBML: {cause}")
    model = document.getModel()
    if model is None:
        raise InputError("the file holds no SBML model")
    for feature, elements in (
        ("events", model.getListOfEvents()),
        ("algebraic rules", [rule for rule in model.getListOfRules() if rule.isAlgebraic()]),
        (
            "fast reactions",
            [r for r in model.getListOfReactions() if r.isSetFast() and r.getFast()],
        ),
    ):
        for element in elements:
            raise InputError(f"line {element.getLine()}: models with {feature} are not supported")
    return document


def _screen(text: str) -> None:
    """Before libSBML sees the text: no entity can be declared, and so none is ever resolved."""
    parser, depth = expat.ParserCreate("utf-8", " "), 0

    def refuse_declarations(*_: object) -> None:
        raise InputError("XML document types and entities are not supported")

    def enter(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth == 1 and not name.endswith(" sbml"):
            raise InputError("this XML file is not SBML")
        if depth > _MAX_DEPTH:
            raise InputError(f"the elements nest deeper than the limit of {_MAX_DEPTH}")
        used = [
            k for k, x in attributes.items() if not k.endswith(" required") or x in ("true", "1")
        ]
        for package in filter(None, map(_PACKAGE.match, [name, *used])):
            if package[1] not in _PICTURES:
                raise InputError(f"models with the SBML package {package[1]} are not supported")

    def leave(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler = refuse_declarations
    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    try:
        parser.Parse(text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML: {error}") from None
