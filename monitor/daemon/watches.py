"""Which series an input feeds, and with which options."""

from dataclasses import dataclass, field
from fnmatch import fnmatchcase

from monitor.stream.options import Options

OWN_NAME = "{series}"


@dataclass(frozen=True, slots=True)
class Watch:
    """One `[[watch]]` table. Its options are complete: defaults and flags are folded in."""

    match: str
    name: str
    options: Options

    def matches(self, input: str) -> bool:
        """A name also matches itself, so that brackets in it need no escaping."""
        return input == self.match or fnmatchcase(input, self.match)


@dataclass(frozen=True, slots=True)
class Watches:
    """The tables in their order, and the options of an input that matches none."""

    default: Options = field(default_factory=Options)
    tables: tuple[Watch, ...] = ()

    def route(self, input: str) -> dict[str, Options]:
        """Every matching table gives a series. Of those that give the same name, the first counts.

        >>> both = [Watch("sp*", "{series}." + side, Options()) for side in ("up", "down")]
        >>> list(Watches(tables=tuple(both)).route("sp500"))
        ['sp500.up', 'sp500.down']
        """
        found: dict[str, Options] = {}
        for watch in self.tables:
            if watch.matches(input):
                found.setdefault(watch.name.replace(OWN_NAME, input), watch.options)
        return found or {input: self.default}
