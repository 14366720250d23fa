"""From a composed configuration to the checked objects of one run."""

import inspect
from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

from hydra.utils import get_object
from omegaconf import MISSING, DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from tdisac.allocation.base import TimeAllocation
from tdisac.config.schema import (
    GROUPS,
    Config,
    ScenarioConfig,
    SolverConfig,
    built_in,
    suggestion,
)
from tdisac.errors import InputError, bad_value, check_count, check_number
from tdisac.estimation.base import Estimator
from tdisac.inputs.positions import read_positions
from tdisac.model.budget import Budget
from tdisac.model.drops import random_users
from tdisac.model.scenario import Scenario, paper_scenario
from tdisac.runs import provenance
from tdisac.schemes.base import Scheme
from tdisac.sensing.echoes import MAX_SNAPSHOTS, MAX_TRIALS
from tdisac.solvers.solver import Solver

# These decide how a result is made and recorded, but not what it is.
_INCIDENTAL = ("tracking", "trial_workers")


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings:
    """Everything that decides one result.

    Attributes:
        params: Flat, by override key: each group's option, and each value as it was given.
        resolved: The configuration, with files read, users drawn and defaults filled in.
        fingerprint: Equal for two runs only if their settings and their code are equal.
    """

    scenario: Scenario
    scheme: Scheme
    time_allocation: TimeAllocation
    estimator: Estimator
    solver: Solver
    budget: Budget
    eta0: float
    trials: int
    snapshots: int | None
    params: dict[str, Any]
    resolved: dict[str, Any]
    fingerprint: str


def build_settings(config: DictConfig, choices: Mapping[str, Any]) -> Settings:
    """Check `config`, whose groups took the options `choices`. Raises `InputError`."""
    values = plain(config)
    _refuse_unknown("", values, [field.name for field in fields(Config)])
    for field in fields(Config):
        if field.name not in values:
            raise InputError(f"{field.name} is missing: set it, or leave its default in place.")
    for group, schema in (("scenario", ScenarioConfig), ("solver", SolverConfig)):
        _refuse_unknown(f"{group}.", values[group], [field.name for field in fields(schema)])
    budget = Budget(**{field.name: values[field.name] for field in fields(Budget)})
    eta0 = check_number("eta0", values["eta0"], 0, 1, strict=True)
    check_count("trials", values["trials"], 0, MAX_TRIALS)
    for key, most in (("snapshots", MAX_SNAPSHOTS), ("trial_workers", 1024)):
        if values[key] is not None:
            check_count(key, values[key], 1, most)
    solver = Solver(**values["solver"])
    scenario = _scenario(dict(values["scenario"]), values["seed"])
    scheme = _instantiate("scheme", values["scheme"], Scheme)
    rule = _instantiate("time_allocation", values["time_allocation"], TimeAllocation)
    estimator = _instantiate("estimator", values["estimator"], Estimator)

    layout = asdict(scenario)
    del layout["seed"]
    resolved = values | {"scenario": layout, "solver": asdict(solver)}
    params = flat_params(resolved | {"scenario": layout | values["scenario"]}, choices)
    if "name" in values["scheme"]:
        params["scheme"] = str(values["scheme"]["name"])
    elif params["scheme"] in built_in("scheme"):
        params["scheme"] = scheme.name  # `scheme._target_=...` may have replaced it.
    code = provenance.code_version(type(scheme), type(rule), type(estimator))
    return Settings(
        scenario=scenario,
        scheme=scheme,
        time_allocation=rule,
        estimator=estimator,
        solver=solver,
        budget=budget,
        eta0=eta0,
        trials=values["trials"],
        snapshots=values["snapshots"],
        params=params,
        resolved=resolved,
        fingerprint=provenance.digest([params, layout, code]),
    )


def plain(config: DictConfig, *, resolve: bool = True) -> dict[str, Any]:
    """The run's values as plain containers, without those that were left out."""
    task = OmegaConf.masked_copy(config, [str(key) for key in config if key != "hydra"])
    try:
        values: Any = OmegaConf.to_container(task, resolve=resolve)
    except OmegaConfBaseException as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{error.full_key}: {cause}; correct the ${{...}} reference.") from None
    return {
        key: {k: v for k, v in value.items() if v != MISSING} if isinstance(value, dict) else value
        for key, value in values.items()
    }


def flat_params(values: Mapping[str, Any], choices: Mapping[str, Any]) -> dict[str, Any]:
    """One entry for each group's option and for each value, under its override key."""
    params = {group: choices[group] for group in GROUPS if group != "preset" and group in choices}
    for key, value in values.items():
        if isinstance(value, dict):
            params |= {f"{key}.{name}": item for name, item in value.items()}
        elif key not in _INCIDENTAL:
            params[key] = value
    return params


def _refuse_unknown(prefix: str, values: Mapping[str, Any], known: Collection[str]) -> None:
    for key, value in values.items():
        if key not in known:
            remedy = suggestion(str(key), known, prefix)
            raise InputError(f"{prefix}{key}={value!r}: there is no such key; {remedy}")


def _scenario(values: dict[str, Any], seed: int) -> Scenario:
    count, clearance_m = values.pop("random_users"), values.pop("clearance_m")
    for key in ("aps",) if count else ("aps", "users"):
        if key not in values:
            raise InputError(f"scenario.{key} is missing: give a list of [x, y], or a CSV file.")
        if not isinstance(values[key], str):
            continue
        try:
            table = read_positions(Path(values[key]).expanduser())
        except InputError as error:
            raise InputError(f"scenario.{key}: {error}") from None
        values[key] = table.points
        if key == "aps" and table.axis_deg:
            given = values.get("ap_axis_deg", table.axis_deg)
            if given not in (table.axis_deg, None, list(paper_scenario().ap_axis_deg)):  # type: ignore[arg-type]
                raise bad_value(
                    "scenario.ap_axis_deg", given, "the APs' file has other axes; drop one"
                )
            values["ap_axis_deg"] = table.axis_deg
    if "ap_axis_deg" not in values:
        raise InputError(
            "scenario.ap_axis_deg is missing: give each array's angle from the x axis."
        )
    if count:
        values["users"] = random_users(
            values["aps"], count, area_m=values["area_m"], clearance_m=clearance_m, seed=seed
        )
    return Scenario(**values, seed=seed)


def _instantiate(group: str, values: Mapping[str, Any], base: Any) -> Any:
    """Call the class that `_target_` names, which must be a subclass of `base`."""
    field, target = f"{group}._target_", values.get("_target_")
    try:
        kind = get_object(str(target))
    except Exception as error:
        cause = error.__cause__ or error
        remedy = "name a class as module.Class, with the module in this folder or installed"
        raise bad_value(field, target, f"it cannot be imported ({cause}); {remedy}") from None
    if not (inspect.isclass(kind) and issubclass(kind, base)) or inspect.isabstract(kind):
        methods = ", ".join(sorted(base.__abstractmethods__))
        raise bad_value(field, target, f"name a subclass of {base.__name__} that defines {methods}")
    arguments = {key: value for key, value in values.items() if key != "_target_"}
    parameters = inspect.signature(kind).parameters
    if "name" not in parameters:
        arguments.pop("name", None)
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        _refuse_unknown(f"{group}.", arguments, parameters)
    try:
        return kind(**arguments)
    except InputError:
        raise
    except Exception as error:
        raise bad_value(field, target, f"it refused {arguments} ({error}); correct them") from None
