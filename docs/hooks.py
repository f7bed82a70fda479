"""For MkDocs: make the README the site's first page, and put the examples where links find them."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[1]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the files that lie outside `docs/`."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for example in sorted((ROOT / "examples").glob("*.*")):
        if example.is_file():
            files.append(
                File.generated(config, f"examples/{example.name}", abs_src_path=str(example))
            )
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    """In the repository, `examples/` lies beside `docs/`. In the site, it lies within."""
    return markdown.replace("](../examples/", "](examples/")
