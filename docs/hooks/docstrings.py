"""A docstring's closing `>>>` lines are an example, even with no heading to say so."""

import re

import griffe


class BareExamples(griffe.Extension):
    def on_instance(self, *, obj, **_):
        if obj.docstring and "Examples\n--------" not in (text := obj.docstring.value):
            obj.docstring.value = re.sub("\n\n>>> ", "\n\nExamples\n--------\n>>> ", text, count=1)
