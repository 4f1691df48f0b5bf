"""Sphinx's settings. The pages are generated from `gb.__all__`, so a new public name needs no edit here."""

import inspect
import shutil
from pathlib import Path

import lazygb as gb

project = "lazygb"
release = gb.__version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role = "code"
napoleon_google_docstring = False
napoleon_use_ivar = True
autodoc_default_options = {"members": True, "inherited-members": "object,BaseException"}

# Classes that users get from a call, but never name.
RETURNED = {
    "Plans and profiles": [
        "lazygb.fusion.explain.plan.Plan",
        "lazygb.fusion.explain.steps.PlannedKernel",
        "lazygb.fusion.explain.profile.Profile",
        "lazygb.kernels.records.Launch",
        "lazygb.kernels.records.Iteration",
        "lazygb.kernels.records.Exchange",
    ]
}


def module_page(module: object, name: str) -> list[str]:
    """Functions and classes get entries. Operators, types and other constants are only listed."""
    entries, constants = [f".. automodule:: {name}\n   :no-members:\n   :no-inherited-members:"], []
    for key in sorted(module.__all__):
        member = getattr(module, key)
        if inspect.isroutine(member):
            entries.append(f".. autofunction:: {name}.{key}")
        elif inspect.isclass(member) and module is not gb:
            entries.append(
                f".. auto{'exception' if issubclass(member, Exception) else 'class'}:: {name}.{key}"
            )
        elif not (inspect.isclass(member) or inspect.ismodule(member)):
            constants.append(f"``{key}``")
    return entries + [f".. rubric:: Constants\n\n{', '.join(constants)}"] * bool(constants)


def write_pages(folder: Path) -> None:
    pages = {"lazygb": module_page(gb, "lazygb")}
    for key in gb.__all__:
        name, member = f"lazygb.{key}", getattr(gb, key)
        if inspect.ismodule(member):
            pages[name] = module_page(member, name)
        elif inspect.isclass(member):
            pages[name] = [f".. autoclass:: {name}"]
    pages |= {title: [f".. autoclass:: {name}" for name in names] for title, names in RETURNED.items()}
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for title, entries in pages.items():
        text = "\n\n".join([f"{title}\n{'=' * len(title)}", *entries])
        (folder / f"{title.lower().replace(' ', '-')}.rst").write_text(text + "\n", encoding="utf-8")


write_pages(Path(__file__).parent / "generated")
