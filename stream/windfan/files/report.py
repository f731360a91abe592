"""What the readers took files to mean, so that nothing is guessed silently."""

from collections import defaultdict
from dataclasses import dataclass, field


@dataclass
class FileReport:
    notes: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """For each file, subjects and how they were read. `check` and `init` print them."""
    warnings: list[str] = field(default_factory=list)
    """Every command that reads the files prints them."""
    shown: defaultdict[str, set[str | int]] = field(default_factory=lambda: defaultdict(set))
    """Keys of the files' settings that the data itself settled, with every value that was found."""
    assumed: set[str] = field(default_factory=set)
    """The subjects of which neither file nor settings said anything."""

    def note(self, source: str, subject: str, reading: str) -> None:
        self.notes.setdefault(source, []).append((subject, reading))

    def warn(self, source: str, warning: str) -> None:
        self.warnings.append(f"{source}: {warning}")
