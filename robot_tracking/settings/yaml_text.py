"""YAML as people write it: to dotted keys, and back.

PyYAML only parses here, and the values are built from its nodes below. Its own loader forgets each
key's line, which messages need; keeps the last of two equal keys in silence; and reads 1e-3 as
text, 010 as 8 and 1:30 as 90.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

import yaml

from robot_tracking.errors import InputError
from robot_tracking.io.text_file import MEGABYTE, UNREADABLE, excerpt, read_text

MOST_YAML_BYTES = 8 * MEGABYTE
MOST_YAML_VALUES = 20_000
MOST_YAML_DEPTH = 20

_TAG = "tag:yaml.org,2002:"
_PLAIN = "plain"
_WORDS: dict[str, object] = {
    **dict.fromkeys(("", "~", "null")),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
}
_INTEGER = re.compile(r"[-+]?[0-9]{1,18}")
_FLOAT = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)", re.IGNORECASE)


def read_yaml(path: Path) -> dict[str, tuple[object, int]]:
    """Each dotted key of a file, with its value and its line."""
    return parse_yaml(read_text(path, "scenario", MOST_YAML_BYTES), str(path))


def parse_yaml(text: str, name: str) -> dict[str, tuple[object, int]]:
    """Each dotted key of a document, with its value and its line."""
    return _Document(text, f"{name}, line {{}}").flattened()


def parse_value(text: str, place: str) -> object:
    """The value of `key:=text`. Only brackets and quotes are syntax, so `a #2.csv` is a name."""
    text = text.strip()
    if not text.startswith(("[", "{", "'", '"')):
        return _scalar(text)
    return _Document(text, place).value()


def dump_yaml(values: Mapping[str, object]) -> str:
    """A nested document that `read_yaml` reads back to the same keys and values."""
    tree: dict[str, Any] = {}
    for key, value in values.items():
        branch, parts = tree, key.split(".")
        done = 0
        # A key that is also the start of another stays dotted from there on.
        while done < len(parts) - 1 and ".".join(parts[: done + 1]) not in values:
            branch = branch.setdefault(parts[done], {})
            done += 1
        branch[".".join(parts[done:])] = _builtin(value)
    text = yaml.dump(tree, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
    # A no-break space is always inside double quotes. Escaped, it can't be taken for a stray one.
    return text.replace("\xa0", "\\_")


def _scalar(text: str) -> object:
    # Typeset documents turn a minus into this sign.
    number = text.replace("\u2212", "-")
    if _INTEGER.fullmatch(number):
        return int(number)
    if _FLOAT.fullmatch(number):
        return float(number)
    if _NOT_FINITE.fullmatch(number):
        return float(number.replace(".", ""))
    return _WORDS.get(text.lower(), text)


class _Composer(yaml.SafeLoader):
    """Leaves unquoted scalars untyped, and stops early on a document that is too big."""

    depth = 0
    count = 0

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        if kind is yaml.ScalarNode and implicit[0]:
            return _PLAIN
        return super().resolve(kind, value, implicit)

    def compose_node(self, parent: Any, index: Any) -> Any:
        self.depth += 1
        self.count += 1
        if excess := _excess(self.depth, self.count):
            raise _TooBig(problem=excess, problem_mark=self.peek_event().start_mark)
        node = super().compose_node(parent, index)
        self.depth -= 1
        return node


class _TooBig(yaml.MarkedYAMLError):
    pass


def _excess(depth: int, count: int) -> str | None:
    if depth > MOST_YAML_DEPTH:
        return f"values nest deeper than the limit of {MOST_YAML_DEPTH}. Flatten them."
    if count > MOST_YAML_VALUES:
        return f"more values than the limit of {MOST_YAML_VALUES}, counting aliases. Use fewer."
    return None


class _Document:
    """One parsed text. `place` names it in messages, with `{}` at its end for the line."""

    def __init__(self, text: str, place: str) -> None:
        self._place = place
        self._count = 0
        try:
            nodes = list(yaml.compose_all(_without_stray_blanks(text), _Composer))
        except _TooBig as error:
            self._refuse(error.problem_mark, str(error.problem))
        except yaml.MarkedYAMLError as error:
            self._refuse(error.problem_mark, _explain(error))
        except yaml.reader.ReaderError as error:
            line = text.count("\n", 0, error.position)
            self._refuse(line, "it holds a control character. Remove that.")
        except (ValueError, OverflowError):
            self._refuse(0, "a \\ escape or a %YAML version is out of range. Use single quotes.")
        nodes = [node for node in nodes if node.tag != _PLAIN or node.value]
        if len(nodes) > 1:
            self._refuse(nodes[1].start_mark, "a second document begins. Keep one in a file.")
        self._root = nodes[0] if nodes else None

    def value(self) -> object:
        return None if self._root is None else self._build(self._root, 1)

    def flattened(self) -> dict[str, tuple[object, int]]:
        if self._root is None:
            return {}
        if not isinstance(self._root, yaml.MappingNode):
            self._refuse(self._root.start_mark, "expected keys and values, as in 'laps: 3'.")
        found: dict[str, tuple[object, int]] = {}
        for key, line, value in self._leaves(self._root, "", 1):
            if key in found:
                self._refuse_duplicate(key, found[key][1], line)
            found[key] = value, line
        return found

    def _leaves(self, node: yaml.Node, start: str, depth: int) -> Iterator[tuple[str, int, object]]:
        for key, (line, child) in self._entries(node, start, depth).items():
            if isinstance(child, yaml.MappingNode):
                yield from self._leaves(child, f"{start}{key}.", depth + 1)
            else:
                yield start + key, line, self._build(child, depth + 1)

    def _entries(self, node: yaml.Node, start: str, depth: int) -> dict[str, tuple[int, yaml.Node]]:
        self._admit(node, depth)
        merged: dict[str, tuple[int, yaml.Node]] = {}
        own: dict[str, tuple[int, yaml.Node]] = {}
        for key, child in node.value:
            self._admit(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                self._refuse(key.start_mark, "a key must be a word, as in 'laps: 3'.")
            line = key.start_mark.line + 1
            if key.value == "<<" and key.tag == _PLAIN:
                for other in child.value if isinstance(child, yaml.SequenceNode) else [child]:
                    if not isinstance(other, yaml.MappingNode):
                        self._refuse(key.start_mark, "'<<' merges only keys and values.")
                    merged = self._entries(other, start, depth + 1) | merged
            elif key.value in own:
                self._refuse_duplicate(start + key.value, own[key.value][0], line)
            else:
                own[key.value] = line, child
        return merged | own

    def _build(self, node: yaml.Node, depth: int) -> object:
        if isinstance(node, yaml.MappingNode):
            entries = self._entries(node, "", depth)
            return {key: self._build(child, depth + 1) for key, (_, child) in entries.items()}
        self._admit(node, depth)
        if isinstance(node, yaml.SequenceNode):
            return [self._build(child, depth + 1) for child in node.value]
        return node.value if node.tag == _TAG + "str" else _scalar(node.value)

    def _admit(self, node: yaml.Node, depth: int) -> None:
        # Aliases share nodes, so what they expand to is counted here, with long texts by length.
        text = node.value if isinstance(node, yaml.ScalarNode) else ""
        self._count += 1 + len(text) // 1000
        if excess := _excess(depth, self._count):
            self._refuse(node.start_mark, excess)
        kind = node.tag.removeprefix(_TAG)
        if kind not in (_PLAIN, "str", "int", "float", "bool", "null", "seq", "map"):
            self._refuse(node.start_mark, f"the tag {excerpt(kind)} is not read. Remove it.")
        if re.search(f"[{UNREADABLE}\ud800-\udfff]", text):
            finding = f"{excerpt(text)} is in an unknown encoding. Save the file as UTF-8."
            self._refuse(node.start_mark, finding)

    def _refuse_duplicate(self, key: str, first: int, second: int) -> NoReturn:
        self._refuse(second - 1, f"{key} is set twice, on lines {first} and {second}. Keep one.")

    def _refuse(self, mark: Any, finding: str) -> NoReturn:
        place = self._place
        if place.endswith("{}"):
            place = f"{place[:-2]}{(getattr(mark, 'line', mark) or 0) + 1}"
        raise InputError(f"{place}: {finding}") from None


def _without_stray_blanks(text: str) -> str:
    """Makes spaces of the tabs and no-break spaces that PyYAML trips over, outside quotes."""
    quoted_or_blank = r"""'[^'\n]*'|"[^"\n]*"|(?m:^ *\t[ \t]*(?=[^\s#]))|([\t\xa0])"""
    return re.sub(quoted_or_blank, lambda found: " " if found[1] else found[0], text)


def _explain(error: yaml.MarkedYAMLError) -> str:
    if "'\\t'" in str(error.problem):
        return "YAML can't be indented with tabs. Use spaces."
    context = f"{error.context}, " if error.context else ""
    if error.context_mark and error.problem_mark and "flow" in context + " ":
        context = f"in the brackets opened on line {error.context_mark.line + 1}, "
    return f"broken YAML: {context}{error.problem}. Check the indents, brackets and quotes."


def _builtin(value: object) -> object:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _builtin(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_builtin(item) for item in value]
    return str(value) if isinstance(value, Path) else value


class _Dumper(yaml.SafeDumper):
    """Writes a list on a line, or a row on each, and quotes what would read as another type."""

    def represent_list(self, items: Any) -> yaml.SequenceNode:
        by_rows = len(items) > 1 and any(isinstance(item, list | dict) for item in items)
        node = self.represent_sequence(_TAG + "seq", items, flow_style=not by_rows)
        for row in node.value:
            row.flow_style = True
        return node

    def represent_str(self, text: str) -> yaml.ScalarNode:
        simple = _scalar(text) == text and text.isprintable() and not re.search("['\"]", text)
        return self.represent_scalar(_TAG + "str", text, style=None if simple else '"')


_Dumper.add_representer(list, _Dumper.represent_list)
_Dumper.add_representer(str, _Dumper.represent_str)
