"""Running a page's examples as printed. Blocks marked `console` or `text` are for reading only."""

import glob
import re
import shlex

EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def _expanded(word):
    return (sorted(glob.glob(word)) if "*" in word else []) or [word]


def run_examples(text, cli):
    names = {}
    for language, block in EXAMPLE.findall(text):
        if language == "python":
            exec(block, names)
            continue
        for line in block.replace("\\\n", "").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "pmsa"
            cli(*(path for word in arguments for path in _expanded(word)))
