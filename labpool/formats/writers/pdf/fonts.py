"""The printouts' own fonts, and the others that are tried for a letter that these lack."""

import io
import os
import unicodedata
from collections.abc import Iterator
from enum import StrEnum
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path

import pymupdf_fonts
import uharfbuzz
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont


class Font(StrEnum):
    """By their names in pymupdf-fonts: Noto Sans, and Cascadia Mono, which tells 0 from O and 1 from l."""

    SANS = "notos"
    BOLD = "notosbo"
    MONO = "cascadia"
    MONO_BOLD = "cascadiab"

    @property
    def is_for_barcodes(self) -> bool:
        return self in (Font.MONO, Font.MONO_BOLD)


_CJK_PACKAGE = "noto_cjk_sans_jp_regular"
# Known text fonts only: a symbol font may draw anything for a letter, and macOS's LastResort draws boxes.
_SYSTEM_FONTS = (
    *("NotoSans*-Regular.*", "SourceHanSans*-Regular.*", "wqy-*.ttc", "DejaVuSans.ttf"),
    *("msyh.ttc", "YuGothR.ttc", "malgun.ttf", "segoeui.ttf", "Nirmala.tt*", "ebrima.ttf"),  # Windows
    *("Hiragino Sans GB.ttc", "AppleSDGothicNeo.ttc", "Arial Unicode.ttf"),  # macOS
)


def _font_folders() -> list[Path]:
    named = ("/usr/share/fonts", "/usr/local/share/fonts", "/Library/Fonts", "/System/Library/Fonts")
    windows = os.environ.get("WINDIR")
    return [Path(windows, "Fonts")] if windows else [*map(Path, named)]


@cache
def widths(font: Font) -> dict[str, float]:
    """The width in ems of each character that the font shows without shaping. Registers the font."""
    loaded = TTFont(font.value, io.BytesIO(pymupdf_fonts.myfont(font.value)))
    pdfmetrics.registerFont(loaded)
    table = loaded.face.charWidths
    return {chr(code): width / 1000 for code, width in table.items() if _stands_alone(chr(code))}


def _stands_alone(character: str) -> bool:
    # ReportLab neither places marks nor writes right to left, and misnames characters beyond 16 bits.
    visible = character.isprintable() or character == "\u00a0"
    shaped = unicodedata.bidirectional(character) in ("R", "AL", "AN", "NSM")
    return visible and character <= "\uffff" and not shaped


@lru_cache(maxsize=10_000)
def face_for(font: Font, characters: str) -> uharfbuzz.Font | None:
    """The first font that has all of these characters."""
    codes = [ord(character) for character in characters]
    return next((face for face in _faces(font) if all(map(face.get_nominal_glyph, codes))), None)


def _faces(font: Font) -> Iterator[uharfbuzz.Font]:
    """FiraGO has Arabic, Hebrew, Devanagari, Georgian and Thai."""
    bold = font in (Font.BOLD, Font.MONO_BOLD)
    sans, fira = (Font.BOLD, "figbo") if bold else (Font.SANS, "figo")
    yield from map(_packaged, (font.value, sans.value, fira, "math", "symbol2"))
    yield from _installed()


@cache
def _packaged(name: str) -> uharfbuzz.Font:
    return uharfbuzz.Font(uharfbuzz.Face(pymupdf_fonts.myfont(name)))


@cache
def _installed() -> list[uharfbuzz.Font]:
    spec = find_spec(_CJK_PACKAGE)
    paths = sorted(Path(spec.origin).parent.glob("*.otf")) if spec and spec.origin else []
    found = sorted(path for folder in _font_folders() for path in folder.rglob("*.[ot]t[fc]"))
    paths += [path for pattern in _SYSTEM_FONTS for path in found if path.match(pattern)]
    readable = [path for path in paths if os.access(path, os.R_OK)]
    return [uharfbuzz.Font(uharfbuzz.Face(uharfbuzz.Blob.from_file_path(str(path)))) for path in readable]
