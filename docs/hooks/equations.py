"""TeX between dollar signs becomes MathML, which a browser draws with no script or network."""

import html
import re

from latex2mathml.converter import convert

_MARKED = re.compile(r'<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>', re.DOTALL)


def on_page_content(content, **_):
    def typeset(match):
        found = convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")
        return found.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")  # \sim is an operator

    return _MARKED.sub(typeset, content)
