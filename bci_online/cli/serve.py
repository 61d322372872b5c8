"""bci-serve"""

import logging
from dataclasses import replace
from typing import Any

import click

from ..base.errors import InputError
from .common import (
    PATH,
    amplifier_options,
    check_model_options,
    chosen_tasks,
    command,
    cue_labels,
    cue_source,
    decoding,
    make_amplifier,
    stop_on_signal,
)
from .outputs import for_player, output_options


@command("bci-serve")
@amplifier_options
@decoding
@click.option(
    "--list", "list_streams", is_flag=True, help="Show the streams in sight and whether each fits; then exit."
)
@output_options(port=8765)
@click.option("--dashboard", is_flag=True, help="Serve the dashboard and the game.")
@click.option("--websocket", is_flag=True, help="Also publish over WebSocket, at /ws.")
@click.option("--resume", is_flag=True, help="With --learn: go on from what earlier starts learnt from this model.")
@click.option("--record", type=PATH, metavar="FILE", help="Record the EEG and its cues to a FIF file.")
@cue_labels
@cue_source
def main(**given: Any) -> None:
    """Decode live EEG and publish a command for each mental task."""
    stop = stop_on_signal()
    check_model_options(given)
    if given["resume"] and not given["learn"]:
        raise InputError("--resume goes on learning. Add --learn.")
    if given["resume"] and given["starter"] and not given["save"]:
        raise InputError("Everyone begins from the starter, so --resume needs this person's file. Add --save NAME.bci.")
    given = for_player(given)
    amplifier, tasks = make_amplifier(given), chosen_tasks(given)

    from ..daemon.service import Parts, Service
    from ..daemon.setup import Setup
    from ..daemon.survey import survey
    from ..eeg.montages import load_montage
    from ..engine.engine import Options
    from ..model.bundle import load_model
    from ..storage.lineage import Lineage

    options = Options(
        unit=given["unit"],
        without=given["without"] or (),
        adapt=not given["no_adapt"],
        sensitivity=given["sensitivity"] or 1.0,
        learn=given["learn"],
        repeat=given["repeat"],
        trust_channels=given["trust_channels"],
        allow_unusable=given["allow_unusable"],
    )
    if given["starter"]:
        setup = Setup.starter(tasks.names, given["channels"], options)
    elif given["list_streams"] and not given["model"].exists():
        click.echo("\n".join(survey(amplifier, f"Not checked: there is no model at {given['model']}.")))
        return
    else:
        setup = Setup(load_model(given["model"]), given["channels"], options)
    if given["montage"]:
        setup = replace(setup, montage=load_montage(given["montage"]))
    if given["list_streams"]:
        click.echo("\n".join(survey(amplifier, setup)))
        return
    given["tasks"] = tasks.for_model(setup.model.tasks)
    lineage = None
    if options.learn and given["starter"]:
        lineage = Lineage.of_starter(given["save"], given["suffix"])
    elif options.learn:
        lineage = Lineage.of(given["model"], setup.model, given["save"])
    parts = Parts.chosen(given, numbered=True, hears_markers=True)
    dashboard = None
    if given["dashboard"]:
        from ..daemon.dashboard import Dashboard

        parts, dashboard = replace(parts, view="serve", steps=("play", "answer", "check")), Dashboard
    with Service(parts) as service:
        if lineage and given["resume"] and (learnt := lineage.furthest(setup.model)):
            setup = replace(setup, model=learnt, any_cap=False)
        if not service.compile(stop):
            return
        with service.wire(setup, dashboard, lineage) as daemon:
            service.announce()
            if caution := daemon.announcer.caution:
                logging.getLogger(__package__).warning("Warning: %s", caution)
            service.finish_start_up()
            daemon.run(amplifier, stop)
    if service.writer.unsaved:
        raise InputError(" ".join(service.writer.unsaved))


if __name__ == "__main__":
    main()
