"""Write reference.md from the declared options and the library's docstrings. A test keeps it current."""

import inspect
import re
from collections import Counter
from pathlib import Path

import kdeheat
from kdeheat.cli import COMMANDS, cli
from kdeheat.options.kinds import PYTHON_ONLY

PAGE = Path(__file__).with_suffix(".md")
FUNCTION_NAMES = {"grid": "density", "bandwidth": "bandwidths", "map": "heatmap"}
METHODS = ("from_array", "density_at", "summary", "write", "plot", "to_pandas", "to_geopandas", "to_xarray")
INTRODUCTION = """\
# Every option and function

`make reference` writes this page from the code. It is for looking things up.
The [other pages](../README.md#the-manual) explain.

In Python, a flag is a keyword with underscores, unless the table names another. `help(kdeheat.density)`
gives the types. Every command also takes [`--json` and `-q`](commands.md#in-scripts).
"""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |\n" for line in lines)


def option_rows(command):
    """For each option, its section and its cells."""
    for keyword, option in command.options.with_flags():
        if option.is_argument:
            continue
        usage = f"`{', '.join(option.flags)} {option.metavar or option.kind.metavar}".strip() + "`"
        if option is command.options[keyword].off:
            usage += f" (`{keyword}=False`)"
        meaning = "**Needed.** " * option.required + option.explanation + " Repeatable." * option.repeats
        yield option.section, (usage, meaning, option.default_text)
    for keyword, option in command.options.items():
        if option.kind is PYTHON_ONLY:
            yield option.section, (f"`{keyword}=`", f"In Python only. {option.help}", option.default_text)


def command_section(command, shared):
    name = command.name
    arguments = [each.metavar or each.kind.metavar for each in command.options.values() if each.is_argument]
    usage = f"`{' '.join(['kdeheat', name, *arguments])}`"
    if (function := FUNCTION_NAMES.get(name, name)) in kdeheat.__all__:
        usage += f", or [`kdeheat.{function}`](#kdeheat{function})"
    rows = list(option_rows(command))
    parts = [f"### kdeheat {name}\n", f"{usage}\n", f"{inspect.cleandoc(command.help)}\n"]
    parts.append(table(["option", "meaning", "default"], [row[1] for row in rows if row not in shared]))
    for section in dict.fromkeys(row[0] for row in rows if row in shared):
        names = (
            re.match(r"`[\w=-]+", row[1][0])[0] + "`" for row in rows if row in shared and row[0] == section
        )
        parts.append(f"- [{section}](#{section.lower()}): {', '.join(names)}")
    return "\n".join([*parts, ""])


def shared_sections(shared):
    for section in dict.fromkeys(section for section, _ in shared):
        rows = [cells for its, cells in shared if its == section]
        yield f"### {section}\n\n{table(['option', 'meaning', 'default'], rows)}"


def library_section(name):
    member = getattr(kdeheat, name)
    has_command = name in (FUNCTION_NAMES.get(command, command) for command in COMMANDS)
    parts = [f"### kdeheat.{name}\n"]
    if inspect.isfunction(member) or name in ("Points", "Grid"):  # users do not call the other classes
        parts.append(f"`{signature(name, member)}`\n")
    parts += as_markdown(member.__doc__, skipped=("Parameters",) if has_command else ())
    methods = [each for each in METHODS if hasattr(member, each)]
    for each in methods:
        method = getattr(member, each)
        first_paragraph = " ".join((inspect.getdoc(method) or "").partition("\n\n")[0].split())
        parts.append(f"- `{signature(each, method)}` {first_paragraph}".rstrip())
    return "\n".join([*parts, ""] if methods else parts)


def as_markdown(docstring, skipped):
    """The paragraphs of a numpydoc docstring."""
    introduction, *sections = re.split(r"\n\n([A-Z][\w ]+)\n-+\n", inspect.cleandoc(docstring))
    yield f"{introduction}\n"
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = [
            (*heading.partition(" : ")[::2], " ".join(meaning.split()))
            for heading, meaning in re.findall(r"^(\S.*)((?:\n {4}.*)*)", body, re.MULTILINE)
        ]
        if title == "Examples":
            yield f"```pycon\n{body}\n```\n"
        elif title == "Returns":
            yield "".join(f"Returns `{kind}`. {meaning}\n" for kind, _, meaning in entries)
        elif title not in skipped:
            yield table([title.lower(), "type", "meaning"], [(f"`{name}`", *rest) for name, *rest in entries])


def signature(name, function):
    """Without the types, which an editor shows, and without a long tail of keywords."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    in_order = [each for each in parameters if each.kind != each.KEYWORD_ONLY]
    is_long = len(parameters) - len(in_order) > 5
    bare = [each.replace(annotation=each.empty) for each in (in_order if is_long else parameters)]
    if is_long:
        bare.append(inspect.Parameter("options", inspect.Parameter.VAR_KEYWORD))
    return f"{name}{inspect.Signature(bare)}"


def text():
    commands = [cli.get_command(None, name) for name in COMMANDS]
    uses = Counter(row for command in commands for row in option_rows(command))
    # Where commands declare a flag in different ways, the shared one is the commonest.
    commonest = {
        cells[0].split()[0]: (section, cells) for (section, cells), _ in reversed(uses.most_common())
    }
    shared = [row for row in uses if uses[row] > 1 and row in commonest.values()]
    names = sorted(kdeheat.__all__, key=lambda name: (name.endswith("Error"), name[0].isupper(), name))
    parts = [INTRODUCTION, "## Commands\n", *(command_section(command, shared) for command in commands)]
    parts += ["## Shared options\n", *shared_sections(shared), "## Library\n", *map(library_section, names)]
    return "\n".join(parts)


if __name__ == "__main__":
    PAGE.write_text(text(), "utf8", newline="\n")
