"""Stores a text with the figure files that it links to."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from ...store.outputs import Output


def commit_linked(
    output: Output, text: bytes, files: Mapping[str, bytes], links_in: Callable[[str], Iterable[str]], sharers: str
) -> None:
    """`files` are by their paths from the text's folder, and `links_in` finds such paths in a text.

    The files go first, so that the text never links to a missing one. Those of the replaced text are removed,
    unless a text that the pattern `sharers` finds still links to them.
    """

    def links(page: Path) -> set[str]:
        return set(links_in(page.read_text("utf-8", "replace"))) if page.is_file() else set()

    folder, earlier = output.path.parent, links(output.path)
    output.draft.write_bytes(text)
    for number, content in enumerate(files.values()):
        (output.scratch / str(number)).write_bytes(content)
    for number, path in enumerate(files):
        (folder / path).parent.mkdir(exist_ok=True)
        (output.scratch / str(number)).replace(folder / path)
    output.commit()
    if earlier:
        for unused in earlier.difference(*map(links, folder.glob(sharers))):
            (folder / unused).unlink(missing_ok=True)
