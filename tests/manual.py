"""Running a page's examples as printed. Blocks marked `console` or `text` are for reading only."""

import re
import shlex

EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def run_examples(text, cli):
    names = {}
    for language, block in EXAMPLE.findall(text):
        if language == "python":
            exec(block, names)
            continue
        for line in block.replace("\\\n", "").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "pmsa"
            cli(*arguments)
