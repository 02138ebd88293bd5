"""GraphML and GEXF. Other readers fill in missing values with 0, or refuse what editors write."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any
from xml.parsers import expat

import numpy as np

from cascadence._arrays import objects
from cascadence._cells import is_missing
from cascadence._errors import InputError, show, warn
from cascadence._network.graph_tool import NAMING_KEYS
from cascadence._reading.formats.spells import with_spells
from cascadence._reading.objects import with_records
from cascadence._reading.source import Source, choose_labels, properties_of
from cascadence._reading.streams import Content

_INTEGER_TYPES = ("int", "integer", "long", "short", "byte", "biginteger")
_REAL = ("float", "double", "bigdecimal")
_FLAGS = {"true": 1, "false": 0, "1": 1, "0": 0}
_DIRECTED = ("true", "1", "directed")
_STRUCTURAL = ("id", "source", "target", "directed", "type", "sourceport", "targetport", "pid")


@dataclass
class _Key:
    """The declaration of an attribute: its name, its type, and whether nodes or edges have it."""

    name: str
    kind: str
    domains: tuple[str, ...]
    default: Any = None


@dataclass
class _Document:
    """A streaming parser that gathers nodes and edges. GraphML and GEXF differ mostly in their
    words."""

    content: Content
    root: str
    parser: Any = field(default_factory=expat.ParserCreate)
    graph: dict[str, str] | None = None
    keys: dict[tuple[str, str], _Key] = field(default_factory=dict)
    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    edges: list[dict[str, Any]] = field(default_factory=list)
    # For each edge: source, target, line, and whether it is directed.
    ends: list[tuple[str, str, int, bool]] = field(default_factory=list)
    # For each edge, the XML attributes of its element and of its spells.
    spells: list[list[dict[str, str]]] = field(default_factory=list)
    # Holds "node" or "edge" if attributes of that kind change in time.
    changing: set[str] = field(default_factory=set)
    # graph-tool's attributes of the graph itself.
    about: dict[str, Any] = field(default_factory=dict)
    # The stack of open elements, with "" for any foreign markup.
    _open: list[str] = field(default_factory=list)
    _prefix: str = ""  # the namespace prefix of the format's own elements
    _domain: str = ""  # "node" or "edge": what the current element describes
    _record: dict[str, Any] = field(default_factory=dict)
    _key: _Key | None = None
    _text: list[str] = field(default_factory=list)

    def error(self, problem: str) -> InputError:
        return self.content.error(problem, self.parser.CurrentLineNumber)

    def parse(self) -> None:
        """Run the XML parser over the file, with this object's methods as its handlers."""
        # The content is UTF-8 by now, whatever the file declares.
        self.parser = parser = expat.ParserCreate("utf-8")
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text.append
        parser.EntityDeclHandler = self._refuse_entity
        try:
            parser.Parse(self.content.data.lstrip(), True)
        except expat.ExpatError as error:
            problem = f"the XML is truncated or damaged ({expat.ErrorString(error.code)})"
            raise self.content.error(problem, error.lineno) from None

    def _refuse_entity(self, *_: Any) -> None:
        """Entities can expand a small file without bound, so none is allowed."""
        raise self.error("entity declarations are not read")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        """Handle an opening tag."""
        prefix, _, tag = name.rpartition(":")
        self._text.clear()
        if not self._open:
            self._prefix = prefix
            if tag != self.root:
                raise self.error(f"expected <{self.root}>, but this XML document is {show(name)}")
        # Ignore markup within a value, and within a port, whose data does not belong to the node.
        inside_other = self._open[-1:] in ([""], ["data"], ["port"], ["default"])
        if inside_other or prefix not in (self._prefix, ""):
            tag = ""
        is_nested = tag == "node" and ("node" in self._open or attributes.get("pid"))
        if is_nested or tag == "parents":
            raise self.error("nested nodes cannot be read; flatten the hierarchy, and export again")
        self._open.append(tag)
        if tag == "node":
            self._domain, self._record = tag, self.nodes.setdefault(attributes.get("id", ""), {})
            self._keep_inline(attributes)
        elif tag == "edge":
            self._start_edge(attributes)
        elif tag in ("spell", "slice") and self._domain == "edge":
            self.spells[-1].append(attributes)
        elif tag in ("data", "attvalue"):
            key = attributes.get("key") or attributes.get("for") or attributes.get("id", "")
            self._key = self.keys.get((self._domain or "graph", key), _Key(key, "string", ()))
            if tag == "attvalue":
                self._store(attributes.get("value", ""))
        elif tag in ("key", "attribute"):
            self._declare(attributes)
        elif tag == "attributes":
            self._domain = attributes.get("class", "node")
        elif tag == "graph" and self.graph is not None:
            raise self.error("the file holds more than one graph, or nested graphs")
        elif tag == "graph":
            self.graph = attributes
        elif tag == "hyperedge":
            raise self.error("hyperedges cannot be read")

    def _end(self, name: str) -> None:
        """Handle a closing tag, at which the element's text is complete."""
        tag, text = self._open.pop(), "".join(self._text)
        self._text.clear()
        if tag == "data" and self._domain:
            self._store(text)
        elif tag == "data" and self._key and self._key.name.startswith("_Graph__"):
            self.about[self._key.name] = self._value(text, self._key)
        elif tag == "default" and self._key:
            self._key.default = self._value(text, self._key)
        elif name.endswith(":NodeLabel") and self._domain == "node" and text.strip():
            self._record.setdefault("label", text.strip())  # where yEd keeps a node's name
        elif tag in ("node", "edge", "attributes"):
            self._domain = ""

    def _start_edge(self, attributes: dict[str, str]) -> None:
        """Begin an edge. Its direction is its own if it states one, and otherwise the graph's
        default."""
        self._domain, self._record = "edge", {}
        self.edges.append(self._record)
        self.spells.append([attributes])
        self._keep_inline(attributes)
        graph = self.graph or {}
        default = graph.get("edgedefault") or graph.get("defaultedgetype", "")
        stated = attributes.get("type" if self.root == "gexf" else "directed") or default
        ends = attributes.get("source", ""), attributes.get("target", "")
        self.ends.append((*ends, self.parser.CurrentLineNumber, stated.casefold() in _DIRECTED))

    def _keep_inline(self, attributes: dict[str, str]) -> None:
        """Keep the attributes that stand in the tag itself, as GEXF's label and weight do."""
        self._record.update(
            {k: v for k, v in attributes.items() if k not in _STRUCTURAL and "." not in k}
        )

    def _declare(self, attributes: dict[str, str]) -> None:
        """Record the declaration of an attribute: GraphML's <key> or GEXF's <attribute>."""
        domain = attributes.get("for", "all") if self.root == "graphml" else self._domain
        name = attributes.get("attr.name") or attributes.get("title") or attributes.get("id", "")
        is_weight = self.root == "gexf" and (domain, attributes.get("id")) == ("edge", "weight")
        self._key = _Key(
            "weight" if is_weight else name,  # GEXF's id "weight" is the weight, whatever its title
            (attributes.get("attr.type") or attributes.get("type", "string")).casefold(),
            ("node", "edge") if domain == "all" else (domain,),
        )
        for each in self._key.domains:
            self.keys[each, attributes.get("id", "")] = self._key

    def _store(self, text: str) -> None:
        """Set the current attribute of the current node or edge, and notice if GEXF gives it two
        values."""
        if self._key and (value := self._value(text, self._key)) is not None:
            if self._record.get(self._key.name, value) != value and self.root == "gexf":
                self.changing.add(self._domain)
            self._record[self._key.name] = value

    def _value(self, text: str, key: _Key) -> Any:
        """Convert text to the declared type of an attribute. None if it is missing, or is a
        vector."""
        word = text.strip()
        if not word or key.kind.startswith(("vector", "python")):
            return None
        if key.kind not in (*_INTEGER_TYPES, *_REAL, "boolean"):
            return text
        if is_missing(word):
            return None
        with suppress(ValueError, KeyError):
            if key.kind == "boolean":
                return _FLAGS[word.casefold()]
            if "0x" in word:  # graph-tool writes floats in hexadecimal
                return float.fromhex(word)
            return (
                int(word)
                if key.kind in _INTEGER_TYPES and word.lstrip("+-").isdecimal()
                else float(word)
            )
        raise self.error(f"{show(text)} is no {key.kind}, as {show(key.name)} is declared to be")

    def with_defaults(self, domain: str, records: list[dict[str, Any]]) -> list[Any]:
        """Fill in the declared default of each attribute that a node or edge does not state."""
        keys = (key for key in self.keys.values() if domain in key.domains)
        defaults = {key.name: key.default for key in keys if key.default is not None}
        return [defaults | record for record in records] if defaults else records


def _apply_view(document: _Document) -> None:
    """Apply a saved graph-tool view, which holds the entire graph with flags for what is hidden or
    reversed."""

    def hides(record: dict[str, Any], key: str) -> bool:
        inverted = document.about.get(key)  # later versions of graph-tool omit this flag
        return key in record and bool(record[key]) == bool(inverted)

    hidden = {n for n, record in document.nodes.items() if hides(record, "_Graph__save__vfilter")}
    document.nodes = {n: record for n, record in document.nodes.items() if n not in hidden}
    shown = [
        (ends, record)
        for ends, record in zip(document.ends, document.edges, strict=True)
        if not hides(record, "_Graph__save__efilter") and hidden.isdisjoint(ends[:2])
    ]
    document.ends, document.edges = [ends for ends, _ in shown], [record for _, record in shown]
    if document.about.get("_Graph__reversed"):
        document.ends = [(v, u, line, directed) for u, v, line, directed in document.ends]


def _read(content: Content, root: str, title: str) -> Source:
    """Read GraphML or GEXF. `root` is the name of the root element, and `title` that of the
    format."""
    document = _Document(content, root)
    document.parse()
    index = {node: i for i, node in enumerate(document.nodes)}
    _apply_view(document)
    vertices = np.array([index[node] for node in document.nodes], dtype=np.int64)
    graph, ids = document.graph or {}, objects(document.nodes)
    positions = {node: position for position, node in enumerate(document.nodes)}
    for *pair, line, _ in document.ends:
        if unknown := [node for node in pair if node not in positions]:
            raise content.error(f"an edge names the undeclared node {show(unknown[0])}", line)
    ends = np.array([(positions[u], positions[v]) for u, v, *_ in document.ends], dtype=np.int32)
    one_way = np.array([directed for *_, directed in document.ends], dtype=bool)
    declared = (graph.get("edgedefault") or graph.get("defaultedgetype")) == "directed"
    properties = properties_of(document.with_defaults("node", list(document.nodes.values())))
    keys = ("label",) if root == "gexf" else NAMING_KEYS
    name_candidates = []
    for key in keys:
        kind = properties[key].dtype.kind if key in properties else ""
        if kind == "O" or (kind == "i" and key == "name"):
            name_candidates.append((key, properties[key]))
    if graph.get("parse.nodeids") != "canonical":
        # "canonical" ids are just n0, n1 and so on, which are no names.
        name_candidates.insert(0, ("id" if root == "gexf" else NAMING_KEYS[0], ids))
    labels, notes = choose_labels(name_candidates, vertices, from_file=True)
    if "edge" in document.changing:
        warn(f"{content.name}: values of edges change in time, and all but the last are not used")
    if graph.get("mode") == "dynamic" or document.changing:
        notes += ("merged all times of the nodes, and kept the last value of each attribute",)
    source = Source(
        labels,
        ends.reshape(-1, 2),
        bool(one_way.any()) if len(one_way) else declared,
        (title, *notes),
        vertices=vertices if root == "graphml" else None,
        properties={key: values for key, values in properties.items() if not key.startswith("_")},
    )
    edges = document.with_defaults("edge", document.edges)
    edges = [{k: v for k, v in edge.items() if not k.startswith("_")} for edge in edges]
    if root == "gexf" and any("weight" in edge for edge in edges):
        edges = [{"weight": 1, **edge} for edge in edges]  # in GEXF the default weight is 1
    lines = [line for *_, line, _ in document.ends]
    source = replace(
        source,
        mutual=~one_way,
        name_candidates={"id": ids},
        where=lambda edge: f"{content.name}, line {lines[edge]}",
    )
    if root == "gexf":
        return with_spells(source, edges, document.spells, graph)
    return with_records(source, edges)


def read_graphml(content: Content) -> Source:
    return _read(content, "graphml", "GraphML")


def read_gexf(content: Content) -> Source:
    return _read(content, "gexf", "GEXF")
