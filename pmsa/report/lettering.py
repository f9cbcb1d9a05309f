"""Preparing users' text for figures, in any writing system."""

import contextlib
import unicodedata
from typing import Any

from pmsa.core.errors import log, quoted
from pmsa.core.files import FilePath
from pmsa.core.views import printable


def drawn_width(text: str) -> int:
    """The width in a monospaced font, where Chinese, Japanese and Korean characters count as 2."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def _fonts_for(letters: set[str]) -> tuple[list[str], set[str]]:
    """Installed fonts that have these letters, and the letters that none has."""
    from matplotlib import font_manager

    fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name, font.fname))
    families: list[str] = []
    for font in fonts:
        if letters and font.style == "normal" and not font.name.startswith("Last Resort"):
            with contextlib.suppress(OSError, RuntimeError):
                face = font_manager.get_font(font.fname)
                if found := {letter for letter in letters if face.get_char_index(ord(letter))}:
                    families = [*families, font.name]
                    letters = letters - found
    return families, letters


def prepare_text(canvases: list[Any], path: FilePath, format: str) -> None:
    """Replace control characters, and add fonts for the letters that the usual one lacks."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    foreign: dict[Any, set[str]] = {}
    for label in (label for canvas in canvases for label in canvas.findobj(Text)):
        text = "\n".join(map(printable, label.get_text().split("\n")))
        label.set_text(text)
        if not text.isascii():
            face = font_manager.get_font(font_manager.findfont(label.get_fontproperties()))
            foreign[label] = {c for c in text if c != "\n" and not face.get_char_index(ord(c))}
    families, missing = _fonts_for(set().union(*foreign.values()))
    for label in foreign:
        label.set_fontfamily([*label.get_fontfamily(), *families])
    if missing and format != "svg":  # an SVG holds text, which its viewer draws
        log.warning(
            "%s: no installed font has %s, which are drawn as boxes; an .svg keeps them as text",
            path,
            quoted("".join(sorted(missing))),
        )
