"""Which characters a row may hold."""

import re
import string

from pmsa.core.errors import PmsaError
from pmsa.io.decode import Text

_ALLOWED = (string.ascii_letters + "*?-").encode()
_LAYOUT = re.compile(r"[\s\d\u200b]+")  # position numbers and spaces, as on a GenBank page
_OTHER_GAPS = str.maketrans(".~\u2013\u2212", "----")  # word processors turn - into dashes


def is_clean(row: str) -> bool:
    return row.isascii() and not row.encode().translate(None, _ALLOWED)


def tidy_letters(letters: str) -> str:
    """A row without spaces and position numbers, and with `-` for every kind of gap.

    Any other character that is not a letter, * or ? is an error.
    """
    if is_clean(letters):
        return letters
    row = _LAYOUT.sub("", letters).translate(_OTHER_GAPS)
    if ">" in row:
        raise PmsaError("> inside a sequence; two files were probably joined without a newline")
    if not is_clean(row):
        odd = next(letter for letter in row if not is_clean(letter))
        raise PmsaError(f"{odd!r} is not a residue, a gap, * or ?")
    return row


def clean_letters(line: str, text: Text, number: int) -> str:
    """`tidy_letters` for line `number` of a file, so that an error can name the line."""
    try:
        return tidy_letters(line)
    except PmsaError as error:
        raise text.error(number, str(error)) from None


def any_symbols(line: str, text: Text, number: int) -> str:
    """Read a line as MAFFT's --anysymbol does: any visible ASCII character but > is allowed."""
    row = "".join(line.split())
    if odd := [letter for letter in row if not "!" <= letter <= "~" or letter == ">"]:
        raise text.error(number, f"{odd[0]!r} cannot be a residue")
    return row
