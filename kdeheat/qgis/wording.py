"""kdeheat's messages name flags. Someone who has only seen the dialog needs its fields."""

from __future__ import annotations

import re

from .manifest import Dialog

# A flag, and then what may be a value or may stand for one, as in "--boundary FILE".
_FLAG = re.compile(
    r"(?<![^\s(])(?P<flag>--?[a-z][a-z-]*)(?![\w/-]|\.\w)(?: (?:FILE|COL(?:=VALUE)?|CRS|NAME|N)\b)?"
)


def in_dialog_words(text: str, dialog: Dialog) -> str:
    """`text`, with each flag replaced by its field's label, and where to find the field if it is hidden."""
    hidden = {each["flag"] for each in dialog["parameters"] if each["advanced"]}
    choices = {each["flag"]: each["choices"] for each in dialog["parameters"] if each["widget"] == "choice"}

    def field(found: re.Match[str]) -> str:
        flag = found["flag"]
        if flag not in dialog["labels"]:
            return found[0]
        words = f"“{dialog['labels'][flag]}”"
        if flag in hidden:
            words += " (under Advanced)"
            hidden.remove(flag)
        following = re.match(r" ([\w-]+)", text[found.end() :])
        is_set = following is not None and following[1] in choices.get(flag, ())
        return f"{words} =" if is_set else words

    return _FLAG.sub(field, text)
