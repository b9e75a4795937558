"""A page for each notebook, from its saved outputs. `make notebooks` checks that they still run."""

import re
from pathlib import Path

from mkdocs.structure.files import File
from nbconvert import MarkdownExporter


def _notebooks(config):
    found = Path(config.config_file_path).with_name("notebooks").glob("*.ipynb")
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(4), path.name))


def on_config(config):
    config.nav.append({"Notebooks": [f"notebooks/{path.stem}.md" for path in _notebooks(config)]})


def on_files(files, config):
    exporter = MarkdownExporter()
    for path in _notebooks(config):
        text, made = exporter.from_filename(path, {"output_files_dir": f"{path.stem}_files"})
        # Links are written for the repository, where the manual is in a folder of its own.
        text = re.sub(r"\]\(([\w-]+)\.ipynb", r"](\1.md", text).replace("](../docs/", "](../")
        text += f"\n\n[Download this notebook]({path.name})\n"
        contents = {f"{path.stem}.md": text, path.name: path.read_bytes(), **made["outputs"]}
        for name, content in contents.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
