"""YAML as people write it: `1e-3` is a number, `010` is ten, and a repeated key is an error."""

import re
from typing import Any

import yaml

from dist_opt_ros.errors import InputError

MAX_VALUES = 3_000_000
MAX_DEPTH = 20
_TAG = "tag:yaml.org,2002:"
_NUMBERS = {
    "int": r"[-+]?[0-9][0-9_]*",
    "float": r"[-+]?([0-9][0-9_]*\.?[0-9_]*|\.[0-9]+)([eE][-+]?[0-9]+)?"
    r"|[-+]?\.(inf|Inf|INF)|\.(nan|NaN|NAN)",
}


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    fault = f"'{key.value}' is given twice; keep one"
                    raise yaml.MarkedYAMLError(problem=fault, problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        flat = not any(isinstance(item, list | dict) for item in data)
        return self.represent_sequence(_TAG + "seq", data, flow_style=flat)


_REPLACED = {_TAG + name for name in (*_NUMBERS, "timestamp", "value")}
_Loader.yaml_implicit_resolvers = {
    first: [(tag, pattern) for tag, pattern in resolvers if tag not in _REPLACED]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _name, _pattern in _NUMBERS.items():
    for _kind in (_Loader, _Dumper):  # the dumper must quote text that would be read as a number
        _kind.add_implicit_resolver(_TAG + _name, re.compile(f"({_pattern})$"), "-+.0123456789")
_Loader.add_constructor(_TAG + "int", lambda _, node: int(node.value.replace("_", "")))
_Dumper.add_representer(list, _Dumper.represent_list)


def parse(text: str, origin: str) -> Any:
    """The document, or None if it is empty. `origin` names the text in an `InputError`."""
    try:
        loader = _Loader(_plain_spaces(text))
        root = loader.get_single_node()
        if root is None:
            return None
        _limit_size(root, origin)
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = f", line {mark.line + 1}" if mark and "\n" in text else ""
        tab = " Indent with spaces, not tabs." if "'\\t'" in str(error.problem) else ""
        fault = ", ".join(filter(None, [error.context, error.problem]))
        raise InputError(f"{origin}{line}: not valid YAML: {fault}.{tab}") from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        raise InputError(f"{origin}: not valid YAML: {str(error).splitlines()[0]}.") from None


def dump(document: Any) -> str:
    """Text that `parse` reads back alike, with keys in their order and flat lists inline."""
    return yaml.dump(document, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)


def line_of(text: str, key: str) -> int | None:
    """The line that sets a key such as `field.sources[2].east`, or else its nearest parent."""
    node, line = yaml.compose(_plain_spaces(text), _Loader), None
    for part in re.findall(r"[^.\[\]]+", key):
        if isinstance(node, yaml.MappingNode):
            found = [(name, value) for name, value in node.value if name.value == part]
        elif isinstance(node, yaml.SequenceNode) and part.isdigit():
            found = [(item, item) for item in node.value[int(part) :]]
        else:
            found = []
        if not found:
            break
        line, node = found[0][0].start_mark.line + 1, found[0][1]
    return line


def is_bare(text: str, key: str) -> bool:
    """Whether a top-level key has nothing at all after its colon, not even `null`."""
    root = yaml.compose(_plain_spaces(text), _Loader)
    assert root
    return any(name.value == key and value.value == "" for name, value in root.value)


def _plain_spaces(text: str) -> str:
    """Text pasted from a web page is often indented with no-break spaces."""
    text = re.sub(r"(?m)^[ \xa0]+|(?<=:)[\xa0\t]+", lambda spaces: " " * len(spaces[0]), text)
    return re.sub(r"(?m)[ \t\xa0]+$", "", text)


def _limit_size(root: yaml.Node, origin: str) -> None:
    """Aliases can make a small file stand for an endless one."""
    level, values = [root], 0
    for _ in range(MAX_DEPTH):
        parents = [node for node in level if isinstance(node, yaml.CollectionNode)]
        values += sum(len(node.value) for node in parents)
        if not parents:
            return
        if values > MAX_VALUES:
            break
        level = [c[1] if isinstance(c, tuple) else c for node in parents for c in node.value]
    raise InputError(
        f"{origin}: past the limit of {MAX_VALUES:,} values or {MAX_DEPTH} levels of nesting."
    )
