"""A MkDocs hook that makes the README the site's home page, and adds CONTRIBUTING.md."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

PAGES = {"README.md": "index.md", "CONTRIBUTING.md": "CONTRIBUTING.md"}
LOCAL_LINK = re.compile(r"\[([^\]]*)\]\((?!\w+:|#)([^)]+)\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    root = Path(config.docs_dir).parent

    def from_within_docs(link: re.Match[str]) -> str:
        text, target = link.groups()
        if target.startswith("docs/") or target in PAGES:
            return f"[{text}]({PAGES.get(target, target.removeprefix('docs/'))})"
        # The site lacks the rest of the repository. A broken link stays, to be reported.
        return text if (root / target).exists() else link[0]

    for source, page in PAGES.items():
        content = LOCAL_LINK.sub(from_within_docs, (root / source).read_text(encoding="utf-8"))
        files.append(File.generated(config, page, content=content))
    return files
