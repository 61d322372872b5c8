"""Brings what earlier releases stored in a person's folder up to date as it is read."""

from collections.abc import Mapping

from .summary import Summary


def migrate_choices(stored: object, sittings: Mapping[str, Summary]) -> object:
    """Releases 2 and 3 named the sitting to go back to. Today, the later sittings are listed as rejected."""
    if not (isinstance(stored, dict) and (wanted := stored.pop("go_back_to", None))):
        return stored
    alike = [name for name, each in sittings.items() if list(each.tasks) == (stored.get("tasks") or list(each.tasks))]
    return stored | {"rejected": alike[alike.index(wanted) + 1 :] if wanted in alike else alike}
