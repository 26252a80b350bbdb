"""Rewrite the parts of the manual that come from the code: python -m docs.generate.

Such a part lies between `<!-- generated: WHAT ARGUMENT ... -->` and `<!-- end -->`.
"""

import ast
import functools
import inspect
import re
import textwrap
from pathlib import Path

import click

import pgxframe
import pgxframe.testing
from pgxframe.cli.main import main
from pgxframe.report import tables
from pgxframe.report.protocol import protocol as written
from pgxframe.report.wording import rounded_for_readers, setting
from pgxframe.scaffold import rendered
from pgxframe.study.catalogue import describe_parameters

DOCS = Path(__file__).parent
ESCAPED_BAR = r"\|"
PART = re.compile(r"(<!-- generated: (\w+) ?([\w. ]*?) -->\n).*?(<!-- end -->)", re.DOTALL)


def _line(text):
    return " ".join(text.replace("``", "`").split())


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(_line(cell).replace('|', ESCAPED_BAR) for cell in line)} |" for line in lines)


def _parameters(fields):
    def default(field):
        return "required" if field.required else "" if field.default is None else setting(field.default)

    rows = [[f"`{field.name}`", field.allowed, default(field), field.help] for field in fields]
    return _table(["Key", "Allowed", "Default", "Meaning"], rows)


def study():
    """Keys that the model or the core fills in are not required of the user."""
    return re.sub(
        r"(parameters|1 or 2) \| required(?! \| How the data)",
        r"\1 | ",
        _parameters(describe_parameters(pgxframe.Study)),
    )


def components(kind):
    parts = []
    for info in pgxframe.plugins():
        if (info.kind, info.package) == (kind, "pgxframe"):
            parts += [f"### `{info.name}`", info.description]
            if info.usual:
                parts.append(
                    f"Sets, unless the study does: {'; '.join(f'`{k}` = {setting(v)}' for k, v in info.usual.items())}."
                )
            if info.parameters:
                parts.append(_parameters(info.parameters))
    return "\n\n".join(parts)


def composition():
    return _table(*tables.composition(pgxframe.fits()))


def every_command(group=main, path="pgxframe"):
    for name in group.list_commands(None):
        command = group.get_command(None, name)
        if isinstance(command, click.Group):
            yield from every_command(command, f"{path} {name}")
        else:
            yield f"{path} {name}", command


def _value(option):
    return option.metavar or "|".join(map(str, getattr(option.type, "choices", ())))


def commands():
    parts = []
    for path, command in every_command():
        usage = " ".join(command.collect_usage_pieces(click.Context(command)))
        options = [
            option
            for option in command.params
            if isinstance(option, click.Option) and not option.name.startswith("study_")
        ]
        parts += [f"## `{path}`", f"`{path} {usage}`", inspect.cleandoc(command.help)]
        rows = [[f"`{' '.join([', '.join(option.opts), _value(option)]).strip()}`", option.help] for option in options]
        parts.append(_table(["Option", "Meaning"], rows))
    return "\n\n".join(parts)


def _signature(node):
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args))
    return f"{node.name}({arguments}) -> {ast.unparse(node.returns)}"


def _members(node):
    for member, following in zip(node.body, [*node.body[1:], None], strict=True):
        if isinstance(member, ast.FunctionDef) and not member.name.startswith("_"):
            marks = {ast.unparse(mark) for mark in member.decorator_list}
            name = f"{member.name}: {ast.unparse(member.returns)}" if "property" in marks else _signature(member)
            yield name, "**Required.** " * ("abstractmethod" in marks) + (ast.get_docstring(member) or "")
        elif isinstance(member, ast.AnnAssign) and not member.target.id.startswith("_"):
            said = [word.value.value for word in getattr(member.value, "keywords", ()) if word.arg == "help"]
            said += [following.value.value] if isinstance(following, ast.Expr) else []
            said += ["By keyword."] * any(word.arg == "kw_only" for word in getattr(member.value, "keywords", ()))
            default = (
                "" if member.value is None or isinstance(member.value, ast.Call) else f" = {ast.unparse(member.value)}"
            )
            yield f"{member.target.id}: {ast.unparse(member.annotation)}{default}", " ".join(said)


def _markdown(docstring):
    """Return a docstring with its sections as Markdown."""
    text, *sections = re.split(r"\n\n(\w+)\n-+\n", docstring)
    parts = [text.replace("``", "`")]
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        entries = re.findall(r"(?m)^(\S.*)\n((?: .*\n?)+)", body)
        if title == "Examples":
            parts.append(f"```pycon\n{body}\n```")
        elif title == "Returns":
            parts += [f"Returns {kind}. {_line(meaning)}" for kind, meaning in entries]
        else:
            parts.append(_table(["Parameter", "Meaning"], [[f"`{name}`", meaning] for name, meaning in entries]))
    return parts


def describe(*names):
    parts = []
    for name in names:
        found = functools.reduce(getattr, name.split("."), pgxframe)
        (node,) = ast.parse(textwrap.dedent(inspect.getsource(found))).body
        parts.append(f"### `{name}`")
        if isinstance(node, ast.FunctionDef):
            parts.append(f"`{_signature(node)}`")
        public = {*pgxframe.__all__, *pgxframe.toolkit.__all__}
        bases = [f" Extends `{base.__name__}`." for base in getattr(found, "__bases__", ()) if base.__name__ in public]
        text, *sections = _markdown(ast.get_docstring(node))
        by_keyword = isinstance(node, ast.ClassDef) and any(
            "kw_only" in ast.unparse(mark) for mark in node.decorator_list
        )
        parts += [text + "".join(bases) + " Its fields are given by keyword." * by_keyword, *sections]
        if isinstance(node, ast.ClassDef) and found is not pgxframe.Study:
            parts.append("\n".join(f"- `{member}` {_line(text)}".rstrip() for member, text in _members(node)))
    return "\n\n".join(filter(None, parts))


def results(*names):
    """Describe classes that users only read, so without how they are made."""
    return re.sub(r" (By keyword|Its fields are given by keyword)\.", "", describe(*names))


def protocol(name):
    """Quote the first two sections of an example's protocol."""
    with rounded_for_readers():
        sections = written(pgxframe.design(DOCS.parent / "examples" / f"{name}.toml")).sections
    return "\n>\n".join(f"> **{title}.** {' '.join(texts)}" for title, texts in list(sections.items())[:2])


def example(kind):
    return f"```python\n{rendered('example', kind)['pgxframe_example/__init__.py']}```"


def regenerated(text):
    return PART.sub(lambda part: f"{part[1]}{globals()[part[2]](*part[3].split())}\n{part[4]}", text)


if __name__ == "__main__":
    for page in DOCS.rglob("*.md"):
        page.write_text(regenerated(page.read_text(encoding="utf-8")), encoding="utf-8")
