"""What a reader took a file to mean, so that nothing is guessed silently."""

from dataclasses import dataclass, field


@dataclass
class FileReport:
    """`notes` are by file, for `windfan check`. `warnings` are for every command that reads the file."""

    notes: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def note(self, source: str, subject: str, reading: str) -> None:
        self.notes.setdefault(source, []).append((subject, reading))

    def warn(self, source: str, warning: str) -> None:
        self.warnings.append(f"{source}: {warning}")
