"""YAML to plain data, with the line of every key.

Every scalar stays text until a spec says what it is, so `no`, `695e0514` and `1e-3` all mean
what their key needs. PyYAML is used only to parse: none of its loaders is configured.
"""

import re
from typing import Any

import yaml

from lbmbc.config.expressions import canonical
from lbmbc.config.text import UNDECODED
from lbmbc.errors import InputError

MAX_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_VALUES = 100_000

_SHORTEN = (
    "Put a field or a signal in a data file, named as {file: PATH}, and give a sweep as a range."
)

_PLAIN_TAG = re.compile(r"tag:yaml\.org,2002:(str|int|float|bool|null|map|seq|merge)")


def parse_yaml(text: str, source: str) -> tuple[Any, dict[str, int]]:
    """Nested dicts, lists and strings, and the line of each dotted key."""
    reader = _Reader(source)
    if indent := re.search(r"^ *\t[ \t]*[^\s#]", text, re.MULTILINE):
        line = text.count("\n", 0, indent.start())
        raise reader.error(line, "is indented with a tab. Indent with spaces.")
    try:
        documents = list(yaml.compose_all(text.replace("\t", " "), yaml.BaseLoader))
    except RecursionError:
        raise reader.too_deep(0) from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position)
        raise reader.error(line, "holds a control character. Delete it.") from None
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        if mark and text.startswith("```", mark.index):
            reason = "is a Markdown code fence. Delete the lines that start with ```."
            raise reader.error(mark.line, reason) from None
        context = ""
        if error.context and error.context_mark:
            context = f" ({error.context} from line {error.context_mark.line + 1})"
        raise reader.error(
            mark.line if mark else 0,
            f"is not valid YAML: {error.problem}{context}. Check the indentation and brackets, "
            "and quote text that holds a colon or starts with a symbol.",
        ) from None
    documents = [node for node in documents if node.value != ""]
    if len(documents) > 1:
        line = documents[1].start_mark.line
        raise reader.error(line, "starts a second document. Keep one experiment in a file.")
    return (reader.read(documents[0], (), 0) if documents else None), reader.lines


class _Reader:
    def __init__(self, source: str) -> None:
        self.source, self.count = source, 0
        self.lines: dict[str, int] = {}
        self._written: set[int] = set()  # the nodes so far, without the repeats that aliases make

    def error(self, line: int, reason: str, path: tuple[str, ...] = ()) -> InputError:
        return InputError(reason, ".".join(path), f"{self.source}, line {line + 1}")

    def too_deep(self, line: int) -> InputError:
        reason = f"nests deeper than the limit of {MAX_DEPTH} levels, or an alias holds itself."
        return self.error(line, f"{reason} Flatten it.")

    def read(self, node: yaml.Node, path: tuple[str, ...], depth: int) -> Any:
        line = node.start_mark.line
        self.count += 1
        self._written.add(id(node))
        if depth > MAX_DEPTH:
            raise self.too_deep(line)
        if self.count > MAX_VALUES:
            aliased = len(self._written) < self.count / 2
            fix = "Use fewer aliases." if aliased else _SHORTEN
            raise self.error(line, f"has more than the limit of {MAX_VALUES:,} values. {fix}")
        if not _PLAIN_TAG.fullmatch(node.tag):
            raise self.error(line, f"has the tag {node.tag}. Remove it: values are plain.", path)
        self.lines.setdefault(".".join(path), line + 1)
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.read(v, (*path, str(k)), depth + 1) for k, v in enumerate(node.value)]
        if UNDECODED in node.value:
            raise self.error(line, "is in an unknown code page. Save the file as UTF-8.", path)
        unquoted = isinstance(node, yaml.ScalarNode) and not node.style
        return None if unquoted and node.value in ("", "~", "null", "Null", "NULL") else node.value

    def _mapping(self, node: yaml.MappingNode, path: tuple[str, ...], depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        first_lines: dict[str, int] = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line
            if not isinstance(key_node, yaml.ScalarNode):
                raise self.error(line, "has a key that is not a word. Write `key: value`.", path)
            key = ".".join(map(canonical, key_node.value.strip().split(".")))
            if key == "<<":
                bases = self.read(value_node, path, depth)
                for base in bases if isinstance(bases, list) else [bases]:
                    if not isinstance(base, dict):
                        raise self.error(line, "merges what is not a map. Use `<<: *name`.", path)
                    merged = base | merged
                continue
            if key in own:
                reason = f"is a duplicate of the key on line {first_lines[key]}. Keep one of them."
                raise self.error(line, reason, (*path, key))
            if node.flow_style and value_node.value == "" and not value_node.style:
                raise self.error(
                    line,
                    f"has '{key}' without a value. Inside braces a comma ends a value: write 1.5 "
                    "and not 1,5, quote expressions, and put a space after each colon.",
                    (*path, *list(own)[-1:]),
                )
            self.lines[".".join((*path, key))] = first_lines[key] = line + 1
            own[key] = self.read(value_node, (*path, key), depth)
        return {key: value for key, value in (merged | own).items() if value is not None}
