"""Reads `name:parameter=value` labels, where a value may be a list or a range."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from itertools import product

from ..core.errors import TracekitError
from ..core.quantities import check_commas
from ..core.rows import Value
from .contract import Parameter, Policy

_MOST_SETTINGS = 10_000


def _parts(label: str) -> list[str]:
    """The name and each setting. The colon before a range's count parts nothing."""
    parts: list[str] = []
    for part in label.split(":"):
        if parts and re.search(r"\.\.[^,:]*$", parts[-1]) and re.match(r"[0-9]+(,|$)", part):
            parts[-1] += f":{part}"
        else:
            parts.append(part)
    return parts


def labels_in(text: str, policies: Mapping[str, Policy], is_name: Callable[[str], bool]) -> list[str]:
    """Commas part policies, and also the values of a list. What could be a policy's name is taken for one."""
    labels: list[str] = []
    for word in filter(None, (word.strip() for word in text.split(","))):
        head = word.partition(":")[0]
        if labels and head not in policies and _continues(labels[-1], head, policies, is_name):
            labels[-1] += f",{word}"
        else:
            labels.append(word)
    return labels


def _continues(label: str, word: str, policies: Mapping[str, Policy], is_name: Callable[[str], bool]) -> bool:
    name, *settings = _parts(label)
    known = {each.name: each for each in policies[name].parameters} if name in policies else {}
    parameter = known.get(settings[-1].partition("=")[0]) if settings else None
    if parameter is None:
        return False
    if isinstance(parameter.default, str):
        return word in parameter.choices if parameter.choices else not is_name(word)
    return word[:1] in tuple("0123456789.+-")


def settings_of(label: str, policy: Policy) -> Iterator[tuple[str, dict[str, Value]]]:
    """A label and the values for each combination. A label with no list or range stays as it was typed."""
    name, *settings = _parts(label)
    known = {parameter.name: parameter for parameter in policy.parameters}
    values: dict[str, dict[Value, str]] = {}
    for setting in settings:
        key, _, text = setting.partition("=")
        if key not in known:
            fix = f"It takes {', '.join(known)}" if known else "It takes none"
            raise TracekitError(f"{name} has no parameter {key!r}. {fix}.")
        if key in values:
            raise TracekitError(f"{label} sets {key} twice. Give its values as a list, as in {key}=1,2.")
        if not isinstance(known[key].default, str):
            check_commas(text, key)
        texts = [each for part in text.split(",") for each in _spelled_out(part, known[key])]
        values[key] = {known[key].parse(each): each for each in texts}
    if math.prod(map(len, values.values())) > _MOST_SETTINGS:
        raise TracekitError(f"{label} makes over {_MOST_SETTINGS:,} settings. Give shorter lists.")
    for combination in product(*values.values()):
        given = dict(zip(values, combination, strict=True))
        yield name + "".join(f":{key}={values[key][value]}" for key, value in given.items()), given


def _spelled_out(text: str, parameter: Parameter) -> list[str]:
    """`low..high:n` is n values on a log scale, as for sizes; evenly spaced if it starts at 0 or below."""
    if ".." not in text or isinstance(parameter.default, str):
        return [text]
    found = re.fullmatch(r"(.+?)\.\.(.+):([0-9]{1,9})", text)
    if found:
        low, high, count = float(parameter.parse(found[1])), float(parameter.parse(found[2])), int(found[3])
    if not found or low >= high or not 2 <= count <= _MOST_SETTINGS:
        raise TracekitError(
            f"{text!r} is not a range of {parameter.name}. Write low..high:count, with a count from 2 to "
            f"{_MOST_SETTINGS:,}, as in 1000..1000000:7."
        )
    shares = (step / (count - 1) for step in range(1, count - 1))
    between = (low * (high / low) ** share if low > 0 else low + (high - low) * share for share in shares)
    if isinstance(parameter.default, int):
        # Twelve digits, so that 10..1000:3 gives 100 and not 99.
        return [found[1], *(str(math.floor(float(f"{each:.12g}"))) for each in between), found[2]]
    return [found[1], *(f"{each:.6g}" for each in between), found[2]]
