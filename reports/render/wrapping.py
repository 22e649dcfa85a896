"""Breaks names, commands and configuration lines where a reader, a shell or a server can follow."""

import re
import shlex

from ...core.words import visible

_BREAK = re.compile(r"(?<=[ /:,_=-])(?<!\(1/)(?![ /:,_=-]|(?:[KMGTP]i)?B\b)|(?<=\.)(?=[^\W\d])")
"""After a separator, but not inside (1/s) or before a unit of bytes; and after a dot that is in no number."""
_WORD = re.compile(r"""(?:"(?:\\.|[^"\\])*"|'[^']*'|\S)+""")


def longest_piece(name: str) -> int:
    return max(len(piece.strip()) for piece in _BREAK.split(name))


def name_lines(name: str, width: int) -> list[str]:
    """Broken after a space or a separator, and inside a word only if that alone is too long."""
    lines = [""]
    for piece in filter(None, _BREAK.split(name)):
        step = len(piece) if len(piece.rstrip()) <= width else width
        for part in (piece[start : start + step] for start in range(0, len(piece), step)):
            if lines[-1] and len(lines[-1] + part.rstrip()) > width:
                lines.append("")
            lines[-1] += part
    return lines


def wrapped_name(name: str, width: int) -> str:
    return "\n".join(line.rstrip() for line in name_lines(visible(name), width))


def command_lines(command: str, width: int, indent: str = "") -> list[str]:
    """Joined by backslashes, which a shell takes out again. A flag stays with its value where both fit a line."""
    room, groups = width - len(f"{indent}   \\"), list[list[str]]()
    for word in map(visible, shlex.split(command)):
        follows_flag = groups and groups[-1][-1].startswith("-") and not word.startswith("-")
        if follows_flag and len(shlex.join([*groups[-1], word])) <= room:
            groups[-1].append(word)
        else:
            groups.append([word])
    lines: list[str] = []
    for group in groups:
        text = shlex.join(group)
        if lines and len(f"{lines[-1]} {text} \\") <= width:
            lines[-1] += f" {text}"
            continue
        first, *rest = [text] if len(text) <= room else _quoted_parts(group[0], room)
        if lines:
            lines[-1] += " "
        lines += [f"{indent}  {first}" if lines else indent + first, *rest]  # An indent inside a word would part it.
    return [*(f"{line}\\" for line in lines[:-1]), lines[-1]]


def _quoted_parts(word: str, room: int) -> list[str]:
    """A quote in the word takes five characters, so the parts shrink until they fit."""
    attempts = (list(map(shlex.quote, name_lines(word, width))) for width in range(room, 0, -1))
    return next(parts for parts in attempts if max(map(len, parts)) <= room)


def configuration_lines(line: str, width: int) -> list[str]:
    """nginx and Varnish take a line break between any two words of a statement, which ends in ; or {."""
    line = visible(line)
    indent, is_comment = line[: len(line) - len(line.lstrip())], line.lstrip().startswith("#")
    if len(line) <= width or not (is_comment or (line.endswith((";", "{")) and "#" not in line)):
        return [line]
    first, *words = _WORD.findall(line)
    lines = [indent + first]
    for word in words:
        if len(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(f"{indent}{'# ' if is_comment else '    '}{word}")
    return lines
