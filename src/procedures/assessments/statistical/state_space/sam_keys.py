"""Numbering SAM's keys without gaps. SAM allows parameters that nothing uses."""

from collections.abc import Iterable, Mapping


class Numbering:
    """Collects the keys in use for each kind of parameter and, once closed, renumbers them.

    `same` maps a parameter's name, such as `log_q_3`, to that of one whose estimate it shares.
    """

    def __init__(self, same: Mapping[str, str]) -> None:
        self._same, self._used, self._closed = same, dict[str, set[int]](), False

    def keys(self, kind: str, keys: Iterable[int]) -> tuple[int, ...]:
        """SAM's keys as ours. A negative one is -1."""
        shared = [self._shared(kind, key) if key >= 0 else -1 for key in keys]
        used = self._used.setdefault(kind, set())
        if not self._closed:
            used.update(key for key in shared if key >= 0)
        order = sorted(used)
        return tuple(order.index(key) if key >= 0 else -1 for key in shared)

    def close(self) -> "Numbering":
        """From now on, no key is new."""
        self._closed = True
        return self

    def renamed(self, values: Mapping[str, float]) -> dict[str, float]:
        """Values by SAM's numbers as values by ours, without those that nothing uses."""
        found = {}
        for name, value in values.items():
            kind, _, key = name.rpartition("_")
            if kind not in self._used or not (key.isascii() and key.isdigit()):
                found[name] = value
            elif int(key) in self._used[kind]:
                found[f"{kind}_{self.keys(kind, [int(key)])[0]}"] = value
        return found

    def _shared(self, kind: str, key: int) -> int:
        return int(self._same.get(f"{kind}_{key}", f"_{key}").rpartition("_")[2])
