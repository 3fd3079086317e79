"""From the bytes of a message to text, whatever MSH-18 claims."""

import codecs
import re

# In these a letter's bytes may look like delimiters, or pass for UTF-8, so the claim is believed.
_MULTIBYTE = {
    b"GB 18030-2000": "gb18030",
    b"BIG-5": "big5",
    b"KS X 1001": "euc_kr",
    b"ISO IR87": "iso2022_jp",
}
_ISO_8859 = re.compile(rb"8859/(1[0135]|[2-9])\b")
_CHARSET_FIELD = 18


def decode(data: bytes) -> tuple[str, str]:
    """The text, and the codec in which to answer."""
    data = data.removeprefix(codecs.BOM_UTF8)
    declared = _declared_charset(data)
    multibyte = [codec for name, codec in _MULTIBYTE.items() if name in declared]
    single_byte = [f"iso8859_{part.decode()}" for part in _ISO_8859.findall(declared)]
    for codec in (*multibyte, "utf-8", *single_byte, "cp1252"):
        try:
            return data.decode(codec), codec
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1"), "latin-1"


def _declared_charset(data: bytes) -> bytes:
    header = re.search(rb"MSH(.)[^\r\n]*", data)
    fields = header[0].split(header[1]) if header else []
    return b"".join(fields[_CHARSET_FIELD - 1 : _CHARSET_FIELD]).upper()
