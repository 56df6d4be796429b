"""Telling a text's encoding from its bytes."""

from __future__ import annotations

import codecs
import re
from collections import Counter

from kdeheat.readers.columns.names import FOREIGN_WORDS

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}

# A file of points may hold only a few words, too few for charset-normalizer alone. So code pages are first
# sifted by whether they give everyday characters. In each list the commoner page comes first.
_WESTERN = "äöüßé àâçéèêëîïôùûœ áéíóúñüºª áàâãçéêíóôõúºª àèéìòù àçèéíïòóú åäöæøéü äöõüšž áéíóúýþæöð"
_CENTRAL = "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ"
_LATIN = {  # the accented letters of each language
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": "çğıöşüâî\u0307",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
    "iso8859_2": _CENTRAL,
    "cp850": _WESTERN,
    "mac_roman": _WESTERN,
}
_EAST_ASIAN = {  # the bytes of punctuation, kana, Hangul and first-level Han characters
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "cp950": rb"[\xa1-\xc6].",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "euc_jp": rb"[\xa1-\xa5\xb0-\xcf].",
}
_ALPHABETS = {
    "cp1251": "[а-яёіїєґўђјљњћџ]",
    "koi8_r": "[а-яё]",
    "cp866": "[а-яё]",
    "cp1253": "[ά-ώ]",
    "cp1255": "[א-ת]",
    "cp1256": "[ء-يپچژکگ]",
    "cp874": "[ก-์]",
}
_SIGNS = "°£€«»„“”‘’–—…·\u00a0№"


def detect_encoding(data: bytes, clues: tuple[str, ...] = ()) -> str:
    """The encoding of a file that starts with `data`, and in which the words in `clues` may occur."""
    for bom, encoding in _BOMS.items():
        if data.startswith(bom):
            return encoding
    even, odd = data[0:4000:2].count(0), data[1:4000:2].count(0)
    if max(even, odd) > max(len(data[:4000]) / 8, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    text = decoded(data, "utf-8")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    if not broken or len(text) - len(text.encode("ascii", "ignore")) >= 4 * broken:  # a few damaged bytes
        return "utf-8"
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", data)
    if declared and "\ufffd" not in decoded(data, name := declared[1].decode()):
        return name
    return _code_page(data, clues)


def decoded(data: bytes, encoding: str) -> str:
    """With U+FFFD for bad bytes, but without complaint about a last character that is cut short."""
    try:
        "".encode(encoding)  # not every codec is for text
        return codecs.getincrementaldecoder(encoding)("replace").decode(data)
    except (LookupError, UnicodeError):
        return "\ufffd"


def _code_page(data: bytes, clues: tuple[str, ...]) -> str:
    """The page with the most known words; then the most everyday characters; then the likeliest text."""
    phrases = dict.fromkeys(phrase for phrase in re.split(rb'[\n\r\t,;"\d]+', data) if not phrase.isascii())
    sample = b" ".join(list(phrases)[:500])[:8000]
    texts = {page: decoded(sample, page) for page in (*_LATIN, *_EAST_ASIAN, *_ALPHABETS)}
    known = [word.lower() for word in (*FOREIGN_WORDS, *clues) if not word.isascii()]
    hits = {page: sum(map(text.lower().__contains__, known)) for page, text in texts.items()}
    shares = {page: _everyday_share(texts[page], page) for page in texts if hits[page] == max(hits.values())}
    pages = [page for page, share in shares.items() if share >= max(shares.values()) - 0.02]
    if len(pages) == 1 or pages[0] in _LATIN:
        return pages[0]
    # Korean and Japanese text also reads as everyday Chinese, but hardly ever the other way around.
    if "cp949" in pages and len(set(re.findall("[가-힣]", texts["cp949"]))) >= 10:
        return "cp949"
    if "euc_jp" in pages and "gb18030" not in pages and re.search("[ぁ-ヶ]{3}", texts["euc_jp"]):
        return "euc_jp"
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=pages, threshold=1, preemptive_behaviour=False)
    best = max(matches, key=lambda match: match.coherence, default=None)
    return best.encoding if best and best.coherence else pages[0]


def _everyday_share(text: str, page: str) -> float:
    """How much of the text beyond ASCII is what one language would write, from 0 to 1."""
    total = max(1, sum(not c.isascii() for c in text))
    if page in _EAST_ASIAN:
        pattern = re.compile(_EAST_ASIAN[page], re.DOTALL)
        counts = Counter(re.sub(r"(?<=[a-z])[^\0-~](?=[a-z ]|$)", "", text))  # not one inside a Latin word
        return sum(n for c, n in counts.items() if pattern.fullmatch(c.encode(page, "replace"))) / total
    words = re.findall(r"[^\W\d_]+|[^\0-~]", text)
    words = [
        word.lower()
        for word in words
        if word[1:] in (word[1:].lower(), word[1:].upper()) and not _is_inverted(word)
    ]
    if page in _LATIN:
        counts = Counter("".join(word for word in words if len(word) < 2 or re.search("[a-z]", word)))
        letters = max(sum(counts[c] for c in language) for language in _LATIN[page].split())
    else:
        letters = len(
            re.findall(_ALPHABETS[page], "".join(word for word in words if not re.search("[a-z]", word)))
        )
    return (letters + sum(map(text.count, _SIGNS))) / total


def _is_inverted(word: str) -> bool:
    """Like "мОСКВА": KOI8-R has its capitals where Windows has the small letters."""
    return word[0].islower() and word[1:].isupper()
