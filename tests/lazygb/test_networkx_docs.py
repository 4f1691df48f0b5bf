"""To rewrite the table in docs/networkx.md, run `python -m tests.lazygb.test_networkx_docs`."""

import re
from pathlib import Path

import pytest

pytest.importorskip("networkx", minversion="3.6")

PAGE = Path(__file__).parents[2] / "docs" / "networkx.md"


def with_current_table(page):
    from lazygb._networkx.interface import FUNCTIONS

    subjects = {}
    for name, function in sorted(FUNCTIONS.items()):
        module = function.implementation.__module__.rpartition(".")[2]
        subjects.setdefault(module.replace("_", " ").capitalize(), []).append(f"`{name}`")
    rows = [f"| {subject} | {', '.join(names)} |\n" for subject, names in sorted(subjects.items())]
    table = f"| Subject | The {len(FUNCTIONS)} functions |\n|---|---|\n{''.join(rows)}"
    page, count = re.subn(r"(?m)^\| Subject \|.*\n(\|.*\n)+", table, page)
    assert count == 1
    return page


def test_the_docs_list_the_functions_that_are_registered():
    page = PAGE.read_text(encoding="utf-8")
    assert page == with_current_table(page), __doc__


if __name__ == "__main__":
    PAGE.write_text(with_current_table(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
