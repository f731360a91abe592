import sys
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from windfan.cli.options import LOCAL_REDIS, Config, Redis
from windfan.errors import InputError

if TYPE_CHECKING:
    from windfan.service.machines.kind import Machine
    from windfan.service.store.archive import Archive, Named
    from windfan.service.stored import Stored

state = typer.Typer(help="Look at, copy or reset what the farms and regions have learned.", no_args_is_help=True)

File = Annotated[Path, typer.Argument(metavar="FILE", help="A zip archive.")]
Farms = Annotated[list[str] | None, typer.Option("--farm", metavar="ID", help="Only this farm; may repeat.")]
Regions = Annotated[list[str] | None, typer.Option("--region", metavar="ID", help="Only this region; may repeat.")]
TAKEN_UP = "A worker takes the new state up within seconds, or when it starts."


class Choice(NamedTuple):
    """The farms or the regions that a command is for. `named` is None if it is for all."""

    stored: "Stored"
    named: list[str] | None

    @property
    def kind(self) -> str:
        return self.stored.kind.name

    def among(self, known: Collection[str], where: str) -> list[str]:
        for name in self.named or ():
            if name not in known:
                raise InputError(f'--{self.kind}: "{name}" is not in {where}')
        return list(dict.fromkeys(known if self.named is None else self.named))

    def among_all(self, config: Path) -> list[str]:
        return self.among(dict.fromkeys([*self.stored.kind.members, *self.stored.names()]), f"{config} or Redis")


@state.command()
def show(config: Config, farms: Farms = None, regions: Regions = None, redis: Redis = LOCAL_REDIS) -> None:
    """List each stored state, and what today's settings would change in it."""
    from windfan.cli.state_table import print_states

    with _choices(config, redis, farms, regions) as choices:
        for choice in choices:
            if names := choice.among_all(config):
                print_states(choice.stored, names, with_parts=bool(choice.named))


@state.command()
def export(
    config: Config, file: File, farms: Farms = None, regions: Regions = None, redis: Redis = LOCAL_REDIS
) -> None:
    """Write the last checkpoint of each farm and region to a file."""
    from windfan.service.store.archive import write_archive

    with _choices(config, redis, farms, regions) as choices:
        names = [each.among(each.stored.names(), f"the {each.kind}s that have a state") for each in choices]
        if not any(names):
            raise InputError("Redis holds no state to export. Check --redis, and topic_prefix in the settings.")
        written = write_archive(file, *map(_checkpoints, choices, names))
    print(f"Exported {_count(written.farms, written.regions)} to {file}.")


@state.command("import")
def import_(
    config: Config, file: File, farms: Farms = None, regions: Regions = None, redis: Redis = LOCAL_REDIS
) -> None:
    """Replace the state of the farms and regions in a file. Safe beside running workers."""
    from windfan.service.store.archive import Archive

    with closing(Archive(file)) as archive, _choices(config, redis, farms, regions) as choices:
        found = [(choice, name) for choice in choices for name in choice.among(archive.folders[choice.kind], str(file))]
        strangers = [name for choice, name in found if name not in choice.stored.kind.members]
        if len(strangers) == len(found):
            raise InputError(f"{config} names none of the farms to import from {file}: {', '.join(strangers[:10])}")
        for name in sorted(strangers):
            print(f"windfan: {name} is left out, since {config} does not name it", file=sys.stderr)
        # Regions are few, and are read first, so that a damaged one stops the import before anything is replaced.
        restored_regions = list(_restored(choices[1], archive, file))
        imported = choices[0].stored.replace(_restored(choices[0], archive, file))
        print(f"Imported {_count(imported, choices[1].stored.replace(restored_regions))}. {TAKEN_UP}")


@state.command()
def reset(
    config: Config,
    farms: Farms = None,
    regions: Regions = None,
    everything: Annotated[bool, typer.Option("--all", help="Every farm and region in the settings.")] = False,
    redis: Redis = LOCAL_REDIS,
) -> None:
    """Forget what farms or regions have learned. One that the settings no longer name is deleted from Redis."""
    if bool(farms or regions) == everything:
        raise InputError(
            "say what to reset with either --farm ID, --region ID or --all. `windfan state export` keeps a copy."
        )
    with _choices(config, redis, farms, regions) as choices:
        chosen = [list(each.stored.kind.members) if everything else each.among_all(config) for each in choices]
        fresh = [_reset(choice.stored, names, config) for choice, names in zip(choices, chosen, strict=True)]
        if any(fresh):
            print(f"Reset {_count(*fresh)}; operators' orders still hold. {TAKEN_UP}")


@contextmanager
def _choices(config: Path, redis: str, farms: list[str] | None, regions: list[str] | None) -> Iterator[list[Choice]]:
    """Of the farms, and of the regions."""
    from windfan.config import load_settings
    from windfan.service.connections import RedisAccess
    from windfan.service.stored import StoredFarms, StoredRegions

    settings, access = load_settings(config), RedisAccess.from_environment(redis)
    unnamed: list[str] | None = [] if farms or regions else None
    with StoredFarms.open(settings, access) as of_farms, StoredRegions.open(settings, access) as of_regions:
        yield [Choice(of_farms, farms or unnamed), Choice(of_regions, regions or unnamed)]


def _checkpoints(choice: Choice, names: list[str]) -> Iterator["Named"]:
    found = ((name, choice.stored.newest(name)[0]) for name in names)
    return ((name, each.header, each.state) for name, each in found if each)


def _restored(choice: Choice, archive: "Archive", file: Path) -> Iterator[tuple[str, "Machine"]]:
    from windfan.service.machines.restoring import restore
    from windfan.service.store.checkpoints import DamagedState

    kind = choice.stored.kind
    for name in (name for name in choice.among(archive.folders[kind.name], str(file)) if name in kind.members):
        header, arrays = archive.state_of(name, kind.name)
        try:
            machine, remarks = restore(kind, name, arrays, header.settings)
        except DamagedState as error:
            raise InputError(f"{file}: {error}") from None
        if remarks:
            print(f"windfan: {name}: {'; '.join(remarks)}", file=sys.stderr)
        yield name, machine


def _reset(stored: "Stored", names: list[str], config: Path) -> list[str]:
    """Gives those that start afresh."""
    for name in (name for name in names if name not in stored.kind.members):
        stored.delete(name)
        print(f"Deleted {name}, which {config} does not name.")
    fresh = ((name, stored.kind.create(name)) for name in names if name in stored.kind.members)
    return stored.replace(fresh, catch_up=False)


def _count(farms: list[str], regions: list[str]) -> str:
    kinds = ((farms, "farms"), (regions, "regions"))
    return " and ".join(names[0] if len(names) == 1 else f"{len(names)} {kind}" for names, kind in kinds if names)
