"""kdeheat's messages name flags. Someone who has only seen the dialog needs its fields."""

from __future__ import annotations

import re

from .manifest import Dialog

_FLAG = r"(?<![^\s(])(--?[a-z][a-z-]*|kdeheat [a-z]+)(?![\w/-]|\.\w)"
_PLACEHOLDER = r"(?: (?:FILE|COL=VALUE|COL|CRS|NAME|N)\b)?"  # as in "--boundary FILE"


def in_dialog_words(text: str, dialog: Dialog) -> str:
    """`text`, with each flag or command replaced by its label, and where to find a field that is hidden."""
    hidden = {each["flag"] for each in dialog["parameters"] if each["advanced"]}
    choices = {each["flag"]: each["choices"] for each in dialog["parameters"] if each["widget"] == "choice"}

    def field(found: re.Match[str]) -> str:
        flag = found[1]
        if flag not in dialog["labels"]:
            return found[0]
        words = f"“{dialog['labels'][flag]}”"
        if flag in hidden:
            words += " (under Advanced)"
            hidden.remove(flag)
        following = re.match(r" ([\w-]+)", text[found.end() :])
        is_set = following and (following[1] in choices.get(flag, ()) or following[1][0].isdigit())
        return f"{words} =" if is_set else words

    return re.sub(_FLAG + _PLACEHOLDER, field, text)
