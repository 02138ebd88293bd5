"""From a path to bytes, and from bytes to UTF-8."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import sys
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

from cascadence._errors import InputError, show, show_some
from cascadence._reading.declarations import ValueLabels
from cascadence._reading.unread import unread_file
from cascadence._runtime import require_memory
from cascadence._time import EXCEL

_COMPRESSIONS: dict[str, tuple[bytes, Any]] = {
    "gz": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}

_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)
# Members of a zip archive that are not data: hidden files, licences and the like.
_ASIDE = re.compile(r"(^|/)(__MACOSX/|\.|readme|licen[cs]e|citation)|\.html?$", re.IGNORECASE)
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_PRINTABLE = bytes([9, 10, 13, *range(32, 256)])
_MEMORY_PER_BYTE = 4  # reading a file takes at least so many times its size in memory

_check: ContextVar[Callable[[Path], None]] = ContextVar("check", default=lambda _: None)


@dataclass(frozen=True)
class Content:
    """The bytes of a file, decompressed, with what is known of them."""

    name: str  # the path, as errors and warnings show it
    suffix: str  # the suffix, in lower case, of the file inside any archive
    data: bytes
    notes: tuple[str, ...] = ()
    # Set if this text was made from a workbook or a frame, and so needs no detection.
    delimiter: str | None = None
    nodes: "Content | None" = None  # a table of nodes from the same archive
    # The time_format of Excel's day numbers here: a workbook counts from 1900 or 1904.
    excel: str = EXCEL

    # By heading, if this text was made from a typed file or a frame.
    value_labels: Mapping[str, ValueLabels] = field(default_factory=dict)

    def error(self, problem: str, line: Any = None) -> InputError:
        """An InputError that names this file, and the line if one is given."""
        return InputError(f"{self.name}{'' if line is None else f', line {line}'}: {problem}")


@contextmanager
def foreign_errors(content: Content, format_name: str) -> Iterator[None]:
    """Turn any error from another library's reader into an InputError that names the file."""
    try:
        yield
    except InputError as error:
        raise content.error(str(error)) from None
    except ImportError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split()).removeprefix("error reading from file '':")
        problem = f"cannot be read as {format_name}; it may be truncated or damaged ({cause})"
        raise content.error(problem) from error


def line_at(data: bytes, offset: int) -> int:
    """The number, from 1, of the line that holds the byte at `offset`, with any kind of line
    ending."""
    return 1 + data.count(b"\n", 0, offset) + len(re.findall(rb"\r(?!\n)", data[:offset]))


@contextmanager
def before_reading(check: Callable[[Path], None]) -> Iterator[None]:
    """Within this block, call `check` with each file's path before it is read.

    The command uses that to refuse to write its output over an input.
    """
    token = _check.set(check)
    try:
        yield
    finally:
        _check.reset(token)


def read_content(path: str) -> Content:
    """The bytes of a file, or of standard input for "-", with any compression undone."""
    if path == "-":
        with suppress(OSError, AttributeError):  # standard input may have no file descriptor
            _check.get()(Path(f"/dev/fd/{sys.stdin.fileno()}"))
        return _unpacked(Content("standard input", "", sys.stdin.buffer.read()), "")
    file = Path(path).expanduser()
    try:
        _check.get()(file)
        require_memory(_MEMORY_PER_BYTE * file.stat().st_size, f"{path}: reading it")
        return _unpacked(Content(path, "", file.read_bytes()), file.name)
    except FileNotFoundError:
        raise FileNotFoundError(2, "No such file", path) from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None


def _unpacked(content: Content, name: str) -> Content:
    """Undo gzip, bzip2, xz and zip, up to three deep. `name` is the file's, and gives the suffix.

    Workbooks and .npz files are zip archives too, but are left packed for their own readers.
    """
    data, notes = content.data, []
    nodes = None
    for _ in range(3):
        kind = next((k for k, (magic, _) in _COMPRESSIONS.items() if re.match(magic, data)), None)
        try:
            if kind:
                data = _drain(content, _COMPRESSIONS[kind][1](io.BytesIO(data)))
                name = re.sub(r"\.(gz|bz2|xz)$", "", name, flags=re.IGNORECASE)
                notes.append(f"decompressed {kind}")
            elif data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
                archive = zipfile.ZipFile(io.BytesIO(data))
                if "format.npy" in archive.namelist() or name.endswith(".npz"):
                    name = "matrix.npz"
                    break
                if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    if not {"xl/workbook.xml", "content.xml"} & set(archive.namelist()):
                        raise content.error(
                            "this office document is no spreadsheet; save its table as CSV"
                        )
                    name = "book.ods" if "mimetype" in archive.namelist() else "book.xlsx"
                    break
                member, companion = _members(content, archive)
                if companion:
                    table = _drain(content, archive.open(companion))
                    nodes = Content(f"{content.name}/{companion}", ".csv", table)
                data, name = _drain(content, archive.open(member)), member
                notes.append(f"took {member} from the zip archive")
        except InputError:
            raise
        except (*_DAMAGE, ValueError) as error:
            raise content.error(f"the archive is truncated or damaged ({error})") from None
    if advice := unread_file(data):
        raise content.error(advice)
    return Content(
        content.name, PurePosixPath(name).suffix.lower(), data, tuple(notes), nodes=nodes
    )


def _members(content: Content, archive: zipfile.ZipFile) -> tuple[str, str | None]:
    """Choose the network's file in a zip archive, and its table of nodes if it has one.

    Netzschleuder and Gephi name such a pair "edges" and "nodes".
    """
    members = [
        i.filename for i in archive.infolist() if not i.is_dir() and not _ASIDE.search(i.filename)
    ]
    edges, nodes = (
        [m for m in members if word in PurePosixPath(m).name.casefold()]
        for word in ("edge", "node")
    )
    companion = None
    if len(edges) == 1 and len(nodes) == 1 and edges != nodes:
        members, companion = edges, nodes[0]
    if len(members) != 1:
        held = f"{len(members)} ({show_some(members)}); unpack it" if members else "none"
        raise content.error(f"a zip archive must hold one network file, but this holds {held}")
    require_memory(_MEMORY_PER_BYTE * archive.getinfo(members[0]).file_size, f"{content.name}: it")
    return members[0], companion


def _drain(content: Content, stream: Any) -> bytes:
    """Read a decompressing stream to its end, and stop if it outgrows the memory."""
    out = io.BytesIO()
    try:
        while chunk := stream.read1(1 << 22):
            out.write(chunk)
            require_memory(_MEMORY_PER_BYTE * out.tell(), f"{content.name}: once unpacked, it")
    except _DAMAGE as error:
        data = out.getvalue()
        line = None if b"\0" in data else line_at(data, len(data))
        raise content.error(
            f"the compressed data is truncated or damaged ({error})", line
        ) from None
    return out.getvalue()


def as_text(content: Content, encoding: str | None) -> Content:
    """The content in UTF-8 with no byte-order mark."""
    data, notes = content.data, content.notes
    chosen = encoding or _detect_encoding(content)
    try:
        if chosen != "utf-8" or not data.isascii():
            # Systems store "é" as one character or as two, and both must give the same label.
            data = unicodedata.normalize("NFC", data.decode(chosen).removeprefix("\ufeff")).encode()
    except UnicodeDecodeError as error:
        line = line_at(before := data[: error.start].decode(chosen, "ignore").encode(), len(before))
        raise content.error(
            f"this is binary, truncated or not {chosen} text; name its encoding with the "
            "encoding option",
            line,
        ) from None
    except (LookupError, TypeError, UnicodeError):
        raise InputError(f"encoding {show(chosen)} is not a known text encoding") from None
    data = data.removesuffix(b"\x1a")  # DOS's end of file
    if odd := data.translate(None, _PRINTABLE):
        raise content.error(
            f"this is a binary file, or text with the control character {odd[0]:#04x}",
            line_at(data, data.index(odd[0])),
        )
    if chosen != "utf-8":
        notes += (f"decoded as {'Windows-1252' if chosen == 'cp1252' else chosen.upper()}",)
    return replace(content, data=data, notes=notes)


def _detect_encoding(content: Content) -> str:
    """Tell the encoding by a byte-order mark, an XML declaration, the zero bytes of UTF-16, or
    validity."""
    data = content.data
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"']([\w.-]+)", data):
        return declared[1].decode().lower()
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) / 8, 20 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "utf-8"
    # Multi-byte UTF-8 hardly ever arises by chance. So if it outnumbers the invalid bytes, the file
    # is damaged UTF-8, and otherwise it is Windows-1252.
    text = data.decode("utf-8", "surrogateescape")
    invalid = len(re.findall("[\udc80-\udcff]", text))
    return "utf-8" if len(data) - len(text) >= invalid else "cp1252"
