"""The API pages: every name in `__all__`, from its docstring."""

import inspect
import json
import re
from importlib import import_module
from pathlib import Path

from mkdocs.structure.files import File

import bayescensor as bc

_NAMESAKES = {"trace"}  # the manual names the plot, and not the results' own draws


def _pages():
    """Each page's title, with its objects by their public names."""
    top = {name: getattr(bc, name) for name in bc.__all__}
    modules = {name: found for name, found in top.items() if inspect.ismodule(found)}
    modules["web"] = import_module("bayescensor.web")
    pages = {
        "Functions": {name: found for name, found in top.items() if inspect.isfunction(found)},
        "Data and results": {name: found for name, found in top.items() if inspect.isclass(found)},
    }
    for title, module in modules.items():
        pages[title] = {f"{title}.{name}": getattr(module, name) for name in module.__all__}
    return pages


def _file_name(title):
    return f"api/{title.lower().replace(' ', '-')}.md"


def _members(kind, manual):
    """Those that the manual names. The rest serve other layers, and are not promised to users."""
    found = []
    for name, member in inspect.getmembers(kind):
        owner = next((base for base in inspect.getmro(kind) if name in vars(base)), type)
        if name[0] != "_" and name not in _NAMESAKES and owner.__module__.startswith("bayescensor"):
            is_method = inspect.isroutine(member) and callable(member)
            use = rf"[`.]{name}\(|`{name}`" if is_method else rf"`{name}`|\.{name}\b"
            if inspect.ismethod(member) or re.search(use, manual):  # or it is a constructor
                found.append(name)
    return found


def _entry(name, found, manual):
    options = {"heading": f"bayescensor.{name}", "toc_label": name}
    if inspect.isclass(found):
        options["members"] = _members(found, manual) or False
    return f"::: {found.__module__}.{found.__qualname__}\n    options: {json.dumps(options)}\n"


def on_config(config):
    config.nav.append({"API": [{title: _file_name(title)} for title in _pages()]})


def on_files(files, config):
    manual = "".join(path.read_text("utf-8") for path in Path(config.docs_dir).glob("*.md"))
    for title, objects in _pages().items():
        entries = [_entry(name, found, manual) for name, found in objects.items()]
        content = "\n".join([f"# {title}\n", *entries])
        files.append(File.generated(config, _file_name(title), content=content))
