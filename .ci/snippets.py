"""Run the Python blocks of Markdown files. The blocks of one file share their names."""

import re
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        text = path.read_text(encoding="utf-8")
        blocks = list(re.finditer(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE))
        names = {"__name__": "snippet"}
        for block in blocks:
            padding = "\n" * text.count("\n", 0, block.start(1))  # so that errors give the line
            with redirect_stdout(StringIO()):
                exec(compile(padding + block[1], str(path), "exec"), names)
        print(f"{path.name}: {len(blocks)} snippets ran")
