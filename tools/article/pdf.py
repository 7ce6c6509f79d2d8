"""Typeset notebooks/paper/report.ipynb as figures/article.pdf, with pandoc and Typst.

python tools/article/pdf.py

No code is run: the pictures and outputs are those that the notebook stores.
"""

import base64
import hashlib
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib
import nbformat

from diagnb._output.files import write_whole

HERE = Path(__file__).resolve().parent
ARTICLE = HERE.parents[1] / "notebooks" / "paper" / "report.ipynb"
PDF = HERE.parents[1] / "figures" / "article.pdf"
INPUTS = "template.typ", "references.bib"
MISSING = """\
The PDF needs pandoc and Typst. Not found on the PATH: {}. Both are on conda-forge:

    conda create -n article -c conda-forge pandoc typst      # or the same with micromamba

Then add that environment's bin folder to the end of your PATH."""

# From the notebook's Markdown to pandoc's, in this order.
CAPTION = r"((?:.+\n)+)"
RULES = [
    (r'<span title="[^"]*">|</span>', ""),
    (r"(?s)<!-- bibliography.*?<!-- end -->", '`#bibliography("references.bib")`{=typst}'),
    (r"(?m)^<!--.*-->\n", ""),
    (r"\s*This article is also a \[PDF\]\(.*?\)\.", ""),
    (r'\[([^]]+)\]\(#References "(\w+)"\)', r"\1 [@\2]"),
    (r"\[([^]]+)\]\([^)]*\.ipynb\)", r"\1"),
    (r"(\d+\.png)\n\n\*\*Figure R\d+\.\*\* " + CAPTION, r"![\2](\1)\n"),
    (r"\*\*Table R\d+\.\*\* " + CAPTION + r"\n+((?:\|.*\n)+)", r"\2\nTable: \1"),
    (r"(Table|Figure|Section|Step|Problem|Theorem)(s?)\s(?=R?\d)", "\\1\\2\N{NO-BREAK SPACE}"),
    (r"(?<=\d)'s", "`’`{=typst}s"),  # Typst would set a prime
    (r"(?m)^## Appendix", r"`#pagebreak()`{=typst}\n\n\g<0>"),
    (r"(?m)^(#+ [\d.]+) ", "\\1\N{EN SPACE}"),
]


def manuscript() -> tuple[str, dict[str, bytes], str]:
    """The article as pandoc's Markdown, its pictures by file name, and the code that drew them."""
    parts, pictures, drawing = [], {}, ""
    for cell in nbformat.read(ARTICLE, 4).cells:
        shown = [output.get("data", {}) for output in cell.get("outputs", [])]
        if cell.cell_type == "markdown":
            parts.append(cell.source)
        elif "hide-input" not in cell.metadata.get("tags", []):
            lines = filter(None, cell.source.splitlines())
            session = [("... " if line[0] == " " else ">>> ") + line for line in lines]
            parts.append("\n".join(["```", *session, *(d["text/plain"] for d in shown), "```"]))
        else:
            drawing += cell.source
        for png in (data["image/png"] for data in shown if "image/png" in data):
            parts.append(name := f"{len(pictures)}.png")
            pictures[name] = base64.b64decode(png)
    text = "\n\n".join(parts) + "\n"
    for pattern, replacement in RULES:
        text = re.sub(pattern, replacement, text)
    title, note, abstract, body = re.split(
        r"\n\n(?:\*\*Abstract\.\*\* |(?=## 1\.)|(?=\*A rep))", text
    )
    front = {"title": title.removeprefix("# "), "note": note, "abstract": abstract + "\n"}
    header = "".join(f"{key}: {json.dumps(value)}\n" for key, value in front.items())
    return f"---\n{header}---\n\n{body}", pictures, drawing


def digest() -> str:
    """Stands for all that the PDF is made from. Not a picture's bytes, which differ by machine."""
    text, _, drawing = manuscript()
    inputs = [(HERE / name).read_text(encoding="utf-8") for name in INPUTS]
    return "source-" + hashlib.sha256("".join([text, drawing, *inputs]).encode()).hexdigest()[:16]


def main() -> int:
    if missing := [program for program in ("pandoc", "typst") if not shutil.which(program)]:
        print(MISSING.format(", ".join(missing)), file=sys.stderr)
        return 1
    text, pictures, _ = manuscript()
    # Typst's own fonts and Matplotlib's, so that every machine sets the same pages.
    fonts = ["--ignore-system-fonts", "--font-path", str(Path(matplotlib.get_data_path(), "fonts"))]
    # With so many columns, pandoc leaves the widths of a table's columns to Typst.
    layout = ["--template=template.typ", "--shift-heading-level-by=-1", "--columns=9999"]
    commands = [
        ["pandoc", "article.md", "-o", "article.typ", f"--variable=digest:{digest()}", *layout],
        ["typst", "compile", "article.typ", *fonts],
    ]
    with tempfile.TemporaryDirectory() as folder:
        for name, content in (pictures | {"article.md": text.encode()}).items():
            Path(folder, name).write_bytes(content)
        for name in INPUTS:
            shutil.copy(HERE / name, folder)
        for command in commands:
            if subprocess.run(command, cwd=folder).returncode:
                print(f"{command[0]} failed, so {PDF.name} is as it was.", file=sys.stderr)
                return 1
        write_whole(PDF, Path(folder, "article.pdf").read_bytes())
    print(f"wrote {PDF}")
    return 0


if __name__ == "__main__":
    sys.exit(main())
