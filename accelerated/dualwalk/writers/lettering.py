"""Setting a user's text in a figure as it was written, in whatever script."""

from contextlib import suppress
from typing import Any

from ..extras import require
from ..notes import note


def _lacking(font_file: str, characters: set[str]) -> set[str]:
    """Return the characters for which a font has no glyph."""
    with suppress(OSError, RuntimeError):  # The font has been removed, or cannot be scaled.
        font = require("matplotlib.font_manager", "plot").get_font(font_file)
        if font.scalable:
            return {
                character for character in characters if not font.get_char_index(ord(character))
            }
    return characters


def literal(text: str) -> tuple[str, dict[str, Any]]:
    """Return a label's text and Matplotlib's properties for it, with fonts that have its letters.

    It is never read as a formula. A letter that no installed font has is written as its code.
    """
    fonts = require("matplotlib.font_manager", "plot")
    usual = fonts.FontProperties()
    families = list(usual.get_family())
    lacking = _lacking(fonts.findfont(usual), set(text) - {"\n"})
    for entry in sorted(fonts.fontManager.ttflist, key=lambda entry: entry.name):
        if not lacking:
            break
        is_regular = (entry.style, entry.weight) == ("normal", 400)
        # Matplotlib's "Last Resort" font has a mere box for every character.
        is_usable = is_regular and not entry.name.startswith("Last Resort")
        if is_usable and (rest := _lacking(entry.fname, lacking)) != lacking:
            families, lacking = [*families, entry.name], rest
    if lacking:
        advice = "so the plot has their codes. Install one that has, such as a Noto font"
        note("plot", f"no font has {' '.join(sorted(lacking))}, {advice}", is_doubtful=True)
    shown = "".join(f"[U+{ord(letter):04X}]" if letter in lacking else letter for letter in text)
    return shown, {"fontfamily": families, "parse_math": False, "usetex": False}
