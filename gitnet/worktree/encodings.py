"""Converts between UTF-8 and a `working-tree-encoding`, which has one of iconv's names.

Both directions raise `LookupError` for an unknown name, and `ValueError` for bad content.
"""

import codecs
import re

_BOM = "\ufeff"
_NOT_CHARACTER_SETS = ("idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined")
# The names that Python lacks or reads otherwise, in capitals and without punctuation.
_UCS2 = {
    **dict.fromkeys(("UCS2", "UCS2LE", "UNICODELITTLE"), "utf-16-le"),
    **dict.fromkeys(("UCS2BE", "UNICODEBIG"), "utf-16-be"),
    **dict.fromkeys(("UNICODE", "CSUNICODE"), "utf-16"),
}
_CODECS = {
    **_UCS2,
    **dict.fromkeys(("UCS4", "UCS4BE", "CSUCS4", "ISO10646"), "utf-32-be"),
    **dict.fromkeys(("WINDOWS31J", "CSWINDOWS31J", "SJISWIN", "SJISOPEN"), "cp932"),
    **dict.fromkeys(("CNGB", "CSGB2312"), "gb2312"),
    **dict.fromkeys(("MAC", "CSMACINTOSH"), "mac-roman"),
    "UCS4LE": "utf-32-le",
    "MSKANJI": "shift_jis",
    "CSEUCPKDFMTJAPANESE": "euc_jp",
    "MACCENTRALEUROPE": "mac-latin2",
    "LATIN9": "iso8859-15",
    "KOI8R": "koi8-r",
    "KOI8U": "koi8-u",
    "MSEE": "cp1250",
    "MSCYRL": "cp1251",
    "MSANSI": "cp1252",
    "MSGREEK": "cp1253",
    "MSTURK": "cp1254",
    "MSHEBR": "cp1255",
    "MSARAB": "cp1256",
    "WINBALTRIM": "cp1257",
}
_SPELLINGS = (
    (r"UTF(16|32)([LB]E)(?:BOM)?", r"utf-\1-\2"),
    (r"(?:ISO)?8859(\d\d?)", r"iso8859-\1"),
    (r"(?:WINDOWS|IBM|MSCP)(\d+)", r"cp\1"),
)
# Shift JIS has these two signs where ASCII has the backslash and the tilde.
_JIS_ROMAN = str.maketrans("\\~", "\u00a5\u203e")


def encode(data: bytes, name: str) -> bytes:
    """Convert UTF-8 to the encoding `name`."""
    if not data:
        return data
    key, text = _key(name), data.decode()
    if key in _UCS2 and max(text) > "\uffff":
        raise ValueError(f"{name} lacks one of the characters")
    return (_BOM + text if key.endswith("BOM") else text).encode(_codec(name))


def decode(data: bytes, name: str) -> bytes:
    """Convert the encoding `name` to UTF-8, with git's rules for byte order marks."""
    if not data:
        return data
    key, codec = _key(name), _codec(name)
    if unicode := re.fullmatch(r"UTF(16|32)([LB]E)?(BOM)?", key):
        bits, order, writes_mark = unicode.groups()
        has_mark = data.startswith(tuple(_BOM.encode(f"utf-{bits}-{end}") for end in ("le", "be")))
        if has_mark and order and not writes_mark:
            raise ValueError(f"it has a byte order mark, so its encoding is UTF-{bits}")
        if not has_mark and not order:
            raise ValueError(f"it has no byte order mark; is it UTF-{bits}LE or UTF-{bits}BE?")
        if has_mark:
            codec = f"utf-{bits}"
    text = data.decode(codec)
    if key in _UCS2 and max(text, default="") > "\uffff":
        raise ValueError("it has a surrogate pair")
    return (text.translate(_JIS_ROMAN) if codec == "shift_jis" else text).encode()


def _key(name: str) -> str:
    return re.sub(r"[-_]", "", name.upper())


def _codec(name: str) -> str:
    key = _key(name)
    name = _CODECS.get(key, name)
    for pattern, spelling in _SPELLINGS:
        if match := re.fullmatch(pattern, key):
            name = match.expand(spelling)
    codec = codecs.lookup(name).name
    if codec in _NOT_CHARACTER_SETS:
        raise LookupError(codec)
    return codec
