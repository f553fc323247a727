"""Reads XCSP text of either version."""

from bobpy.errors import InputError
from bobpy.formats.xcsp import version2, version3
from bobpy.formats.xcsp.document import parse_xml
from bobpy.formats.xcsp.instance import EXPANSION_LIMIT, XcspInstance
from bobpy.formats.xcsp.lowering import lower
from bobpy.model.problem import Problem


def parse(text: str, source: str = "<text>") -> Problem:
    return lower(read_instance(text, source))


def read_instance(text: str, source: str = "<text>") -> XcspInstance:
    instance = XcspInstance(source, EXPANSION_LIMIT + 2 * len(text))
    line = None
    try:
        root = parse_xml(text)
        line = root.line
        if root.tag != "instance":
            raise InputError(f"this is not an XCSP instance: it starts with <{root.tag}>")
        older = root.get("format") != "XCSP3" and root.children("presentation", "domains")
        (version2 if older else version3).read(root, instance)
        root.refuse_unread()
    except InputError as error:
        raise InputError(error.cause, source, error.line or line) from None
    return instance
