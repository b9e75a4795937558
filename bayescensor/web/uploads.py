"""What the browser sends in place of a file: a name and the content, held only in memory."""

import base64
import io
import re
from dataclasses import dataclass

from bayescensor.errors import InputError

MOST_BYTES = 10 * 2**20


@dataclass(frozen=True)
class Upload:
    name: str  # shown, and written into a model file; never opened
    content: bytes
    is_pasted: bool = False

    @classmethod
    def pasted(cls, text: str) -> "Upload":
        return cls("pasted-results.csv", text.encode(errors="replace"), is_pasted=True)

    @classmethod
    def sent(cls, message: object) -> "Upload | None":
        """From page.js. Any other message means that there is no file."""
        match message:
            case {"name": str(name), "base64": str(content)}:
                name = re.split(r"[/\\]", name)[-1].encode(errors="replace").decode()
                try:
                    return cls(name or "results", base64.b64decode(content, validate=True))
                except ValueError:
                    return None
        return None

    def open(self) -> io.BytesIO:
        # page.js cuts anything larger to just past the limit, so that it is refused here.
        if len(self.content) > MOST_BYTES:
            what = "The pasted text" if self.is_pasted else repr(self.name)
            raise InputError(
                f"{what} is larger than the page's limit of {MOST_BYTES // 2**20} MB. "
                "Keep only the rows that you need, or use the command line."
            )
        return io.BytesIO(self.content)
