"""Which legacy code page a text is in: the one under which its words look most like some language's.

Tables hold few distinct words, too few for a general detector. So each distinct word with a byte beyond ASCII is
decoded under each page, and scored by how common its letters are in each language that the page serves.
"""

import math
import re
import unicodedata
from functools import cache

# By page: a head start, and each language's letters beyond ASCII, the commonest first.
_ALPHABETS = {
    "cp1252": (2.5, ("éèàêçôîâùûëïüœ", "üäöß", "óíáéñúü", "ãçéáíóêõúâôà", "àèéìòù", "åäöé", "øåæé")),
    "cp1250": (0, ("łężąóśćńź", "íáěéřžýčšůúňťďó", "áíčýžšéľúťňôóďä", "éáöőóíüúű", "čšžćđ", "ăţşîâ")),
    "iso8859-2": (-1, ("łężąóśćńź", "íáěéřžýčšůúňťďó")),
    "cp1254": (0, ("ıüşçğöiâ",)),
    "cp1257": (-1, ("šėųįžąūčę", "āēīšūņļžķģč")),
    "cp1251": (0, ("оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё", "оанівиретскдлумпзяьбгчхжйцюшїєщфґ")),
    "cp1253": (-1, ("αοτεινσςρκπμυηλάίόέήγδωύχθώφβξζψϊ",)),
    "cp1255": (0, ("יוהלאתמרבשנעםדחקפכסןגטצזךףץ",)),
    "cp1256": (-1, ("اليمونرتبةعدسفهكقأحجشطصىخإزضثذغئظءآؤ",)),
}
# By page: the lead bytes of its everyday characters, and the very commonest of those in clinical tables.
_IDEOGRAPHS = {
    "gb18030": (
        range(0xB0, 0xD8),
        "的一是不了在人有中大上国年为以无否男女性别龄体重药物治疗组对照安慰剂死亡存活病患者北京海市省高低血压号名",
    ),
    "big5": (
        range(0xA4, 0xC7),
        "的一是不了在人有中大上國年為以無否男女性別齡體重藥物治療組對照安慰劑死亡存活病患者北台市高低血壓號名",
    ),
    "cp932": (
        range(0x82, 0x99),
        "のにはをたがでしいなありすンスラ日本人大年中男女性別齢体重薬治療群死亡生存病院患者東京都府県市有無",
    ),
    "cp949": (
        range(0xB0, 0xC9),
        "이다의는에을가하고지서기사한로자남여성별나약치료군대조위망생존환예아니오울부산",
    ),
}
_MOST_WORDS = 3000
# Log-chances of one character.
_ANY_WESTERN, _SIGN, _ODD, _COMMON_IDEOGRAPH, _EVERYDAY_IDEOGRAPH = -5.0, -4.5, -12.0, -5.0, -8.5
_SIGNS = "°±²³µ£€§×·–—‘’“”…\xa0«»®½¼"


def guess_code_page(data: bytes) -> str:
    pieces = dict.fromkeys(re.findall(rb"[^\x00-\x3f]*[\x80-\xff][^\x00-\x3f]*", _without_plain_lines(data)))
    sample, scores = b" ".join(list(pieces)[:_MOST_WORDS]), {"latin-1": -math.inf}
    for page in (*_ALPHABETS, *_IDEOGRAPHS):
        try:
            data.decode(page)
        except UnicodeDecodeError:
            continue
        text = sample.decode(page, errors="replace")
        if page in _ALPHABETS:
            start, alphabets = _ALPHABETS[page]
            scores[page] = start + max(_as_letters(text, letters, page == "cp1252") for letters in alphabets)
        else:
            scores[page] = _as_ideographs(text, page)
    return max(scores, key=scores.__getitem__)


def _without_plain_lines(data: bytes) -> bytes:
    return b"\n".join(line[:2000] for line in data[:5_000_000].splitlines() if not line.isascii())[:300_000]


def _as_letters(text: str, letters: str, is_western: bool) -> float:
    chances, is_latin, total = _zipf(letters), "LATIN" in unicodedata.name(letters[0]), 0.0
    for before, character, after in zip(" " + text, text, text[1:] + " ", strict=False):
        if character.isascii():
            continue
        if not character.isalpha() or character == "µ":
            is_inside = before.isalpha() and after.isalpha() and character not in "’–\xa0"
            is_power = character in "²³" and before != "m"
            total += _SIGN if character in _SIGNS and not (is_inside or is_power) else _ODD
            continue
        total += chances.get(character.lower()[0], _ANY_WESTERN if is_western else _ODD)
        total += (
            _ODD / 2 * (character in "àìòù" and after.isalpha() and after not in "aoi")
        )  # they end a word
        # Accented letters seldom run together; other alphabets never touch Latin letters.
        is_beside = before.isalpha() and before.isascii() != is_latin
        total += -1.5 * is_beside if is_latin else _ODD * (is_beside or (after.isalpha() and after.isascii()))
        total += (
            _ODD
            / 2
            * ((before.islower() and character.isupper()) or (character in "םןךףץς" and after.isalpha()))
        )
    return total


@cache
def _zipf(letters: str) -> dict[str, float]:
    total = sum(1 / (rank + 5) for rank in range(len(letters)))
    return {letter: -math.log((rank + 5) * total) for rank, letter in enumerate(letters)}


def _as_ideographs(text: str, page: str) -> float:
    (everyday, commonest), total = _IDEOGRAPHS[page], 0.0
    for before, character, after in zip(" " + text, text, text[1:] + " ", strict=False):
        if not character.isascii():
            code = character.encode(page, errors="replace")
            is_everyday = len(code) == 2 and (code[0] in everyday or character in "、。，（）：ー")
            total += (
                _COMMON_IDEOGRAPH
                if character in commonest
                else _EVERYDAY_IDEOGRAPH
                if is_everyday
                else 1.5 * _ODD
            )
            total += _ODD / 3 * ("a" <= before <= "z" or "a" <= after <= "z")
    return total
