"""MkDocs hooks that make the site's pages which have no file of their own under docs/."""

import re
from importlib import import_module
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    pages = {
        "index.md": home_page(),
        "api.md": reference_page("riskvol", "Python API"),
        "api-evaluation.md": reference_page("riskvol.evaluation", "Statistical tests API"),
        "licence.md": "# Licence\n\n" + (ROOT / "LICENSE").read_text(encoding="utf-8"),
    }
    for name, content in pages.items():
        files.append(File.generated(config, name, content=content))
    return files


def home_page() -> str:
    """The README, whose links start at the repository's root, with links that start at docs/."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.sub(r"\]\(docs/", "](", readme).replace("](LICENSE)", "](licence.md)")


def reference_page(package: str, title: str) -> str:
    """A mkdocstrings entry for the package's own docstring, and one for each name it exports."""
    entries = [
        f"# {title}",
        f"::: {package}\n    options: {{members: false, show_root_heading: false, show_root_toc_entry: false}}",
    ]
    for name in sorted(import_module(package).__all__, key=functions_first):
        if f"{package}.{name}" == "riskvol.evaluation":
            entries.append("## evaluation\n\nThis module has [its own page](api-evaluation.md).")
        elif name == "__version__":  # a string has no docstring
            entries.append(f"::: {package}.{name}\n    options: {{show_if_no_docstring: true}}")
        else:
            entries.append(f"::: {package}.{name}")
    return "\n\n".join(entries)


def functions_first(name: str) -> tuple[bool, str]:
    return not name[0].islower(), name
