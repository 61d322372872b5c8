"""bci-start"""

from pathlib import Path
from typing import Any

import click

from bci_online.base.errors import InputError
from bci_online.cli.common import PATH, allow_unusable, command, left_at_default, lsl_scope, say, stop_on_signal
from bci_online.cli.outputs import for_player, output_options

STEPS = ("welcome", "connect", "check", "train", "play", "answer", "progress")
STUDY_STEPS = ("connect", "check", "study")


@command("bci-start")
@click.argument("folder", type=PATH, default="sittings")
@click.option("--config", type=PATH, metavar="FILE", help="A TOML file with other timing, or with a study's protocol.")
@click.option("--unit", help="V, mV, uV, nV or microvolts per count. By default the amplitude decides.")
@allow_unusable
@lsl_scope
@output_options(port=8767)
@click.option("--no-browser", is_flag=True, help="Do not open the page.")
def main(folder: Path, config: Path | None, no_browser: bool, **given: Any) -> None:
    """Connect, check the cap, train, play and answer, on one page in the browser.

    FOLDER keeps one person's recordings, models and progress. By default it is `sittings`.
    """
    stop, given = stop_on_signal(), for_player(given)
    if left_at_default("folder"):
        folder = Path(f"{folder}{given['suffix']}")
    from bci_online.amplifiers.lsl_scope import apply_scope
    from bci_online.daemon.service import Parts, Service

    from .folder import Folder
    from .routine import load_routine
    from .study.participant import Participant, study_sittings

    scope_note, routine = apply_scope(given["lsl_scope"]), load_routine(config)
    with Service(Parts.chosen(given, view="start", steps=STUDY_STEPS if routine.study else STEPS)) as service:
        home = Folder(folder, service.writer)
        if routine.study:
            person = Participant(folder, routine)
            say(f"{routine.study.name}: sitting {person.sitting} of {routine.study.sittings}.")
        elif study_sittings(folder):
            raise InputError(f"{folder} belongs to a study. Add --config with its protocol, or name another folder.")
        service.page.folder = folder
        service.page.set_preferences(home.choices.preferences)
        if home.choices.preferences.goal or routine.study:
            service.page.go_to("check" if home.choices.source else "connect")
        service.announce("Open %s and follow the page. Stop with Ctrl-C.", browser=not no_browser)

        # These take seconds to import, so the page comes first.
        from bci_online.engine.engine import Options

        from .guide import Guide
        from .study.guide import StudyGuide

        options = Options(
            unit=given["unit"], learn=True, allow_unusable=given["allow_unusable"], wait_until_proven=True
        )
        (StudyGuide if routine.study else Guide)(home, routine, service, options, scope_note).run(stop)
    if service.writer.unsaved:
        raise InputError(f"Not everything is kept in {folder}. {' '.join(service.writer.unsaved)}")
    say(f"Everything is kept in {folder}.")
