"""Writes pinned/ from whichever geoplan is importable. To use the release's, from the repository:

    git worktree add ../release ad02a2a
    PYTHONPATH=../release:. python tests/compat/pin.py

Names, such as `deploy.refine`, limit it to those entries. Pin a new case from the release too.

A failing test is a broken promise, and is not mended by pinning again. The exception is a result
that was wrong: correct it, pin only the entries that it moves from the corrected code
(`PYTHONPATH=.`), and say in that commit why the figure changes.
"""

import json
import sys

import geoplan
from tests.compat import record


def names(case):
    return {place: " ".join(held) for place, held in record.names(case).items()}


FILES = {
    "figures": (record.CASES, record.figures_to_pin),
    "imports": (record.IMPORTS, record.imported),
    "names": (record.WHOLE, names),
    "settings": (record.PROJECTS, record.settings),
}


def rounded(value, key=""):
    if isinstance(value, dict):
        return {name: rounded(item, name) for name, item in value.items()}
    if isinstance(value, list):
        return [rounded(item, key) for item in value]
    if isinstance(value, float):
        return float(f"{value:.{10 if key in ('x', 'y') else 6}g}")
    return value


def text(value, depth=0):
    """Return JSON with a line for each column or small table, so that a change is easy to read."""
    flat = json.dumps(value, ensure_ascii=False, allow_nan=False)
    if len(flat) > 300 and isinstance(value, dict):
        lines, ends = [f'"{key}": {text(item, depth + 1)}' for key, item in value.items()], "{}"
    elif len(flat) > 300 and isinstance(value, list) and isinstance(value[0], dict):
        lines, ends = [text(item, depth + 1) for item in value], "[]"
    else:
        return flat
    body = ",\n".join(" " * (depth + 1) + line for line in lines)
    return f"{ends[0]}\n{body}\n{' ' * depth}{ends[1]}"


def main(chosen):
    if unknown := chosen.difference(*(entries for entries, _ in FILES.values())):
        sys.exit(f"There is no entry {', '.join(sorted(unknown))}.")
    print(f"Pinning from {geoplan.__file__}")
    for file, (entries, measure) in FILES.items():
        path = record.HERE / "pinned" / f"{file}.json"
        pinned = json.loads(path.read_text("utf-8")) if chosen else {}
        for entry in entries:
            if entry in chosen or not chosen:
                with record.workspace():
                    found = measure(entry)
                pinned[entry] = found if file == "settings" else rounded(found)
        path.write_text(text(pinned) + "\n", "utf-8")


if __name__ == "__main__":
    main(set(sys.argv[1:]))
