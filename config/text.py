"""The one place that turns a user's file into text, however it was saved."""

import codecs
import re
from pathlib import Path
from typing import Any

from groundhum.config.errors import GroundhumError

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TIDY = {ord("\r"): "\n", 0x1A: None, 0x200B: None, 0xFEFF: None}
# "surrogateescape" leaves each byte that is not UTF-8 at 0xDC00 above its value.
_TIDY |= {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def read_bytes(path: Path, max_bytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise GroundhumError(f"{path}: {error.strerror}") from None
    check_size(data, path, max_bytes)
    return data


def check_size(data: bytes, path: Path, max_bytes: int) -> None:
    if len(data) > max_bytes:
        raise GroundhumError(f"{path}: larger than the limit of {max_bytes / 2**20:g} MB")


def decode(data: bytes, path: Path) -> str:
    """Text with `\\n` line ends. What is not Unicode is read as Windows-1252."""
    encoding = unicode_encoding(data)
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace").rstrip(
        "\0"
    )
    if "\0" in text:
        raise GroundhumError(f"{path}: not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_TIDY)


def parse_xml(data: bytes, path: Path) -> Any:
    """The root element. Entities are refused: they can fill memory or read other files."""
    from defusedxml import DefusedXmlException, ElementTree

    try:
        return ElementTree.fromstring(xml_text(data, path))
    except DefusedXmlException:
        raise GroundhumError(f"{path}: XML must not declare entities") from None
    except (ElementTree.ParseError, ValueError) as error:
        raise GroundhumError(f"{path}: not valid XML: {error}") from None


def xml_text(data: bytes, path: Path) -> str:
    """Without the declaration, which editors leave as it was when they change the encoding."""
    return re.sub(r"^\s*<\?xml[^>]*\?>", "", decode(data, path))


def is_other_code_page(line: bytes) -> bool:
    """Whether bytes are neither UTF-8 nor, for their many accents, Western."""
    undecoded = sum("\udc80" <= c <= "\udcff" for c in line.decode(errors="surrogateescape"))
    return undecoded > 1 and 2 * sum(byte > 127 for byte in line) > len(
        re.findall(rb"[A-Za-z]", line)
    )


def unicode_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each Latin letter.
    head = data[:400]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > len(head) / 4 > head[1 - offset :: 2].count(0):
            return encoding
    return "utf-8"


def quote(text: object) -> str:
    """A user's text for a message: short, and with no control characters."""
    shown = "".join(c if c.isprintable() else "?" for c in str(text)[:61])
    return f'"{shown[:60]}…"' if len(shown) > 60 else f'"{shown}"'
