"""Run protocols by name: one, or all those of a paper."""

import logging
from collections.abc import Mapping
from typing import Any

from analysis import Result
from environment_bridge import DivergenceError, InputError
from environment_bridge.backends import choose_backend
from environment_bridge.errors import unknown_name
from models_brian.parameters import check_counts
from protocols.catalogue import MODELS, find_protocol, protocols_of
from protocols.workers import Workers


def run(name: str, **options: Any) -> Result:
    """Run a protocol such as `endotaxis.homing`, with the options of `Protocol.run`."""
    return find_protocol(name).run(**options)


def reproduce(
    *models: str,
    quick: bool = False,
    parameters: Mapping[str, Any] | None = None,
    backend: str = "auto",
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Run every protocol of these models, or of all, and return them as the result's `parts`.

    Each of the `parameters` goes to the protocols that let it be set. If a circuit diverges
    or data are missing, that protocol reports the metric `error`, and the rest go on.
    """
    models = tuple(dict.fromkeys(models or MODELS))
    chosen = [find_protocol(name) for model in models for name in protocols_of(model)]
    parameters = parameters or {}
    adjustable = {name: None for protocol in chosen for name in protocol.adjustable}
    for name in parameters.keys() - adjustable.keys():
        raise unknown_name("parameter", name, adjustable)
    # Bad values are refused now. Later they would pass for the failure of one protocol.
    for protocol in chosen:
        for name in protocol.adjustable.keys() & parameters.keys():
            protocol.specs[name].check(name, parameters[name])
    check_counts(0, seed=seed)
    Workers(jobs, scheduler)
    shared: dict[str, Any] = {"backend": choose_backend(backend), "seed": seed, "quick": quick}
    parts = []
    for number, protocol in enumerate(chosen, 1):
        logging.getLogger("goalcircuits").info(f"[{number}/{len(chosen)}] {protocol.name}")
        own = {k: v for k, v in parameters.items() if k in protocol.adjustable}
        try:
            parts.append(
                protocol.run(
                    parameters=own, jobs=jobs, scheduler=scheduler, progress=progress, **shared
                )
            )
        except (DivergenceError, InputError) as error:
            failure = {"error": str(error)}
            parts.append(Result(name=protocol.name, title=protocol.name, metrics=failure, **shared))
    verdicts = [claim.verdict for part in parts for claim in part.claims]
    notes = [f"{verdicts.count('reproduced')} of {len(verdicts)} claims are reproduced."]
    notes += [f"{p.name} failed: {p.metrics['error']}." for p in parts if "error" in p.metrics]
    notes += ["A quick run: smaller than the paper's, so verdicts are only indicative."] * quick
    title = f"Reproduction of {', '.join(models)}"
    return Result(name="reproduce", title=title, parts=parts, notes=notes, **shared)
