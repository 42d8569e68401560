#!/usr/bin/env python3
"""Writes the generated part of the manual: the commands and the man page from what the program's
--help prints, and the C API from the public headers."""

import argparse
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
REFERENCE = ROOT / "docs" / "reference"
NOTICE = "scripts/make-reference.py writes this file from {}. Do not edit it."
SUMMARY = "parallel discrete event simulation on GPUs and CPUs, and load-balance evaluation"
PLACEHOLDERS = (
    "N is a whole number, X a real number, SIZE a size such as 512M, and NAME one of the words "
    "that follow. The exit status is 0 for success, 1 for a run that failed or was interrupted, "
    "and 2 for bad usage or input."
)

Row = tuple[str, str]  # a name, and what it means


@dataclass
class Section:
    title: str
    summary: str = ""
    usage: str = ""
    rows: list[Row] = field(default_factory=list)
    takes_engine_options: bool = False


def help_of(program: str, *arguments: str) -> str:
    return subprocess.run([program, *arguments, "--help"], stdout=subprocess.PIPE, text=True, check=True).stdout


def lists_in(text: str) -> dict[str, list[Row]]:
    """A list has a title that ends with a colon. A row's meaning may go on in deeply indented lines."""
    lists: dict[str, list[Row]] = {}
    for title, body in re.findall(r"^(\S.*):\n((?:  .*\n)+)", text, re.MULTILINE):
        rows = re.findall(r"^  (--\S+(?: (?:N|X|SIZE|NAME|TEXT)\b)?|\S+)(.*(?:\n {4,}.*)*)", body, re.MULTILINE)
        lists[title] = [(name, " ".join(meaning.split())) for name, meaning in rows]
    return lists


def read_command(program: str, name: str, summary: str) -> Section:
    text = help_of(program, name)
    usage = text.splitlines()[0].removeprefix("Usage: ").replace(Path(program).name, "heddle", 1)
    lists = lists_in(text)
    rows = [row for title, rows in lists.items() if title not in ("Engine", "Models", "Strategies") for row in rows]
    return Section(f"heddle {name}", summary, usage, rows, "Engine" in lists)


def read_program(program: str) -> dict[str, list[Section]]:
    overview = lists_in(help_of(program))
    models = [
        Section(name, summary, rows=lists_in(help_of(program, "run", name)).get(f"{name}, {summary}", []))
        for name, summary in overview["Models"]
    ]
    engine = Section("Every run", "these apply to every model", rows=lists_in(help_of(program, "run"))["Engine"])
    commands = [read_command(program, name, summary) for name, summary in overview["Commands"]]
    strategies = lists_in(help_of(program, "balance"))["Strategies"]
    balancing = Section("Names", "these are what --strategy takes", rows=strategies)
    return {"Commands": commands, "Engine options": [engine], "Model options": models, "Balancing strategies": [balancing]}


def sentence(text: str) -> str:
    return f"{text[0].upper()}{text[1:]}."


def markdown_cell(meaning: str) -> str:
    meaning = re.sub(r"\[([^ \]]+\|[^ \]]+)\]", lambda words: f"[`{words[1].replace('|', '`, `')}`]", meaning)
    return meaning.replace("|", "\\|").replace("<", "&lt;")


def commands_page(chapters: dict[str, list[Section]]) -> str:
    lines = [f"<!-- {NOTICE.format('the option tables')} -->", "# Commands and options", "", PLACEHOLDERS]
    for chapter, sections in chapters.items():
        lines += ["", f"## {chapter}"]
        for section in sections:
            lines += ["", f"### {section.title}", "", sentence(section.summary)]
            if section.takes_engine_options:
                lines[-1] += " It also takes the [engine's options](#engine-options) and the [model's](#model-options)."
            if section.usage:
                lines += ["", f"    {section.usage}"]
            if section.rows:
                lines += ["", "| name | meaning |", "| --- | --- |"]
                lines += [f"| `{name}` | {markdown_cell(meaning)} |" for name, meaning in section.rows]
    return "\n".join(lines) + "\n"


def roff(text: str) -> str:
    return "\\&" + text.replace("\\", "\\e").replace("-", "\\-").replace("|", "|\\:")


def man_page(chapters: dict[str, list[Section]]) -> str:
    lines = [f'.\\" {NOTICE.format("the option tables")}', ".TH HEDDLE 1", ".ad l", ".SH NAME", f"heddle \\- {SUMMARY}"]
    lines += [".SH SYNOPSIS", ".B heddle", "COMMAND [options]", ".SH DESCRIPTION", roff(PLACEHOLDERS)]
    for chapter, sections in chapters.items():
        lines.append(f".SH {chapter.upper()}")
        for section in sections:
            lines += [f".SS {roff(section.usage or section.title)}", roff(sentence(section.summary))]
            if section.takes_engine_options:
                lines.append("It also takes the engine's options and the model's.")
            for name, meaning in section.rows:
                lines += [".TP", f".B {roff(name)}", roff(meaning)]
    lines += [".SH SEE ALSO", "The manual, which starts at share/doc/heddle/docs/README.md where Heddle is installed."]
    return "\n".join(lines) + "\n"


def declarations(header: str) -> str:
    """What is left of a header without its guard, its includes, and the bodies of functions and long macros."""
    header = re.sub(r"^#ifndef HEDDLE_\w+\n#define HEDDLE_\w+\n|#endif\n\Z", "", header, flags=re.MULTILINE)
    header = re.sub(r"^(#include .*|HD_BEGIN_C|HD_END_C)\n", "", header, flags=re.MULTILINE)
    function = r"^(?:HD_DEVICE_INLINE|HD_INLINE|HD_HANDLER|HD_PORTABLE|static inline)\s+([^{;]*\)) \{(?:.*\}$|(?s:.*?)^\})"
    header = re.sub(function, lambda found: re.sub(r"\n +", "\n    ", found[1]) + ";", header, flags=re.MULTILINE)
    header = re.sub(r"^(#define \w+(?:\(.*?\))?) *\\\n(?:.*\\\n)*.*", r"\1 ...", header, flags=re.MULTILINE)
    return re.sub(r"\n{3,}", "\n\n", header).strip()


def api_page() -> str:
    headers = sorted((ROOT / "include" / "heddle").glob("*.h"))
    lines = [f"<!-- {NOTICE.format('the headers')} -->", "# The C headers", ""]
    lines += ["Every public type and function, as its header declares it. [The model API](model-api.md) explains how"]
    lines += ["they work together.", "", ", ".join(f"[`{each.name}`](#heddle{each.stem}h)" for each in headers)]
    for header in headers:
        lines += ["", f"## `<heddle/{header.name}>`", "", "```c", declarations(header.read_text()), "```"]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--heddle", default=str(ROOT / "build" / "heddle"), help="the program")
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a file is stale")
    options = parser.parse_args()
    chapters = read_program(options.heddle)
    pages = {"commands.md": commands_page(chapters), "heddle.1": man_page(chapters), "headers.md": api_page()}
    for name, text in pages.items():
        path = REFERENCE / name
        if not options.check:
            path.write_text(text)
        elif not path.exists() or path.read_text() != text:
            raise SystemExit(f"{path.relative_to(ROOT)} is stale; run scripts/make-reference.py")


if __name__ == "__main__":
    main()
