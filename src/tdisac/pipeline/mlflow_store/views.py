"""Saved views of the recent sweeps and of the single runs, made from what the store holds.

Only IDs enter a filter or an address. Where there is no view, the plain table stands in.

MLflow keeps no trace of a deleted view. So a sweep's parent run is tagged `_ACTIVE` only once its
view has been saved, and `_RETIRED` when tdisac removes that. A view that is missing with the first
tag alone was deleted by the user.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

from tdisac.pipeline.mlflow_store import comparison, internals, unique_runs
from tdisac.pipeline.mlflow_store.comparison import Row

if TYPE_CHECKING:
    from mlflow import MlflowClient

RECENT = 5  # Sweeps that keep a view.
_ACTIVE = "tdisac.active"  # When the sweep last began or ran a point.
_RETIRED = "tdisac.view_retired"
_HAD_SINGLES = "tdisac.single_view"  # On the experiment, once that view has been saved.
_PARENT, _SUPERSEDED = "mlflow.parentRunId", "superseded"
_NAME, _COLOUR = "mlflow.runName", internals.COLOUR_TAG
# What tdisac last put in those two tags. Any other value is the user's, and stays.
_GIVEN = {_NAME: "tdisac.name", _COLOUR: "tdisac.colour"}
_SINGLES = f"tags.status LIKE '%' AND tags.`{_PARENT}` IS NULL"
_PARENTS = f"tags.`{unique_runs.KEY}` LIKE '%' AND tags.status IS NULL AND tags.`{_PARENT}` IS NULL"
_PAGE_SIZE = 500
_EMPTY = "no runs yet (make some, import them with tdisac sync DIR, or set MLFLOW_EXPERIMENT_NAME)"


@dataclass(frozen=True)
class Page:
    """A place in the UI. `route` follows the server's address."""

    title: str
    route: str


class Views:
    """The views of one experiment."""

    def __init__(self, client: "MlflowClient", experiment_id: str) -> None:
        self._client, self._experiment_id = client, experiment_id

    @property
    def plain(self) -> Page:
        """MLflow's own table of all runs."""
        return Page("plain table of all runs", internals.runs_route(self._experiment_id))

    def begin_sweep(self, parent_id: str, axes: Sequence[str], started: int) -> Page:
        """A view that fills as the sweep runs. A resumed sweep keeps the one that it has."""
        parent = self._client.get_run(parent_id)
        title, search = parent.info.run_name, _children(parent)
        view = self._saved().get(_tag(_key(parent))) or internals.saved_view(
            title, search, [], axes
        )
        return self._show(parent, search, view, started)

    def sweep(self, parent_id: str, current: Collection[str] = ()) -> Page:
        """Fit the view to the sweep's runs. `current` has the keys of its latest command's runs."""
        parent = self._client.get_run(parent_id)
        everything = sorted(self._rows(_children(parent)), key=lambda row: row.started)

        def rank(row: Row) -> tuple[bool, bool]:
            kept = not current and _SUPERSEDED not in row.tags
            return row.tags.get(unique_runs.KEY) in current, kept

        # As in the report, each set of parameters counts once.
        chosen = {frozenset(row.params.items()): row for row in sorted(everything, key=rank)}
        shown = {row.run_id for row in chosen.values()}
        for row in everything:
            self._mark(row, superseded=row.run_id not in shown)
        rows = [row for row in everything if row.run_id in shown]
        keys = comparison.differing_keys(rows)
        rows = [self._restyle(*pair) for pair in zip(rows, looks(rows, keys), strict=True)]
        search = _children(parent)
        if len(rows) < len(everything):
            search += f" AND tags.{_SUPERSEDED} IS NULL"
        keys = keys or [key for row in rows[:1] for key in row.named_by]
        active = max([_active(parent), *(row.started for row in rows)])
        view = internals.saved_view(parent.info.run_name, search, rows, keys)
        return self._show(parent, search, view, active)

    def refresh(self) -> list[Page]:
        """Bring the views up to date. Returns the pages worth opening, the best first."""
        for parent in self._parents()[:RECENT]:
            unfitted = parent.info.status in ("RUNNING", "KILLED")
            if _ACTIVE not in parent.data.tags or (unfitted and _RETIRED not in parent.data.tags):
                self.sweep(parent.info.run_id)
        self._retire()
        pages, saved = [], self._saved()
        for parent in self._parents():
            if _tag(_key(parent)) in saved and self._newest(_children(parent), 1):
                pages.append(self._page(parent.info.run_name, _key(parent), _children(parent)))
                break
        if rows := self._newest(_SINGLES, _PAGE_SIZE):
            title, keys = "single runs", comparison.differing_keys(rows) or rows[0].named_by
            wanted = _tag("single") in saved or _HAD_SINGLES not in saved
            if wanted and self._save("single", internals.saved_view(title, _SINGLES, rows, keys)):
                self._client.set_experiment_tag(self._experiment_id, _HAD_SINGLES, "saved")
                self._retire()
            pages.append(self._page(title, "single", _SINGLES))
        return [*pages, self.plain if self._newest("", 1) else replace(self.plain, title=_EMPTY)]

    def _show(self, parent: Any, search: str, view: str, active: int) -> Page:
        """Save a sweep's view, unless the user has deleted it or the parent run."""
        run_id, title, key = parent.info.run_id, parent.info.run_name, _key(parent)
        tags, alive = parent.data.tags, not unique_runs.is_deleted(parent)
        due = alive and (_RETIRED in tags or _ACTIVE not in tags)
        if due or _tag(key) in self._saved():
            if self._save(key, view):
                self._write(run_id, self._untag, _RETIRED)
            elif due:
                self._write(run_id, self._client.set_tag, _RETIRED, "true")
        if alive:
            self._write(run_id, self._client.set_tag, _ACTIVE, str(active))
        self._retire(first=key)
        return self._page(title, key, search)

    def _retire(self, first: str = "") -> None:
        """Remove all but the recent sweeps' views, among which the sweep `first` comes first."""
        from mlflow.exceptions import MlflowException

        views = [tag for tag in self._saved() if tag.startswith(internals.VIEW_TAG)]
        # Earlier releases also saved a view named "all".
        ours = [tag for tag in views if re.fullmatch(re.escape(_tag("")) + "([0-9a-f]+|all)", tag)]
        free = internals.MOST_VIEWS - 1 - (len(views) - len(ours))  # The user can save one more.
        room = max(min(RECENT, free), 0)
        if len(ours) <= room:
            return
        parents = {_tag(_key(parent)): parent for parent in self._parents()}
        ranked = [tag for tag in dict.fromkeys([_tag(first), *parents, *ours]) if tag in ours]
        for tag in ranked[room:]:
            with suppress(MlflowException):  # Another writer was first, or the account may not.
                if tag in parents:
                    self._write(parents[tag].info.run_id, self._client.set_tag, _RETIRED, "true")
                self._client.delete_experiment_tag(self._experiment_id, tag)

    def _save(self, key: str, view: str) -> bool:
        from mlflow.exceptions import MlflowException

        try:
            self._client.set_experiment_tag(self._experiment_id, _tag(key), view)
        except MlflowException:  # An account may log runs, yet not edit their experiment.
            return False
        return True

    def _page(self, title: str, key: str, search: str) -> Page:
        how = {"view": f"tdisac-{key}"} if _tag(key) in self._saved() else {"search": search}
        return Page(title, internals.runs_route(self._experiment_id, **how))

    def _saved(self) -> dict[str, str]:
        return dict(self._client.get_experiment(self._experiment_id).tags)

    def _mark(self, row: Row, *, superseded: bool) -> None:
        if superseded and _SUPERSEDED not in row.tags:
            self._write(row.run_id, self._client.set_tag, _SUPERSEDED, "true")
        elif not superseded and _SUPERSEDED in row.tags:
            self._write(row.run_id, self._untag, _SUPERSEDED)

    def _untag(self, run_id: str, tag: str) -> None:
        if tag in self._client.get_run(run_id).data.tags:  # Another writer may have been first.
            self._client.delete_tag(run_id, tag)

    def _restyle(self, row: Row, tags: dict[str, str]) -> Row:
        from mlflow.entities import RunTag

        if tags:
            batch = [RunTag(*tag) for tag in tags.items()]
            self._write(row.run_id, partial(self._client.log_batch, tags=batch))
        return replace(row, name=tags.get(_NAME, row.name))

    def _write(self, run_id: str, call: Any, *arguments: str) -> None:
        unique_runs.write(self._client, run_id, partial(call, run_id, *arguments))

    def _parents(self) -> list[Any]:
        """The sweeps, the latest first."""
        parents = [
            entry
            for entry in self._search(_PARENTS)
            if unique_runs.CLAIM not in entry.data.tags
            and entry.data.tags[unique_runs.KEY].isalnum()
            and not entry.data.params
        ]
        return sorted(parents, key=_active, reverse=True)

    def _newest(self, search: str, count: int) -> list[Row]:
        found = self._client.search_runs([self._experiment_id], search, max_results=count)
        return [Row.of(entry) for entry in found]

    def _rows(self, search: str) -> list[Row]:
        return [Row.of(entry) for entry in self._search(search) if "status" in entry.data.tags]

    def _search(self, search: str) -> Iterator[Any]:
        token = None
        while True:
            found = self._client.search_runs(
                [self._experiment_id], search, max_results=_PAGE_SIZE, page_token=token
            )
            yield from found
            if not (token := found.token):
                return


def looks(rows: Sequence[Row], keys: Sequence[str]) -> Iterator[dict[str, str]]:
    """The tags that each run lacks for its name and colour, unless the user has chosen others."""
    names, colours = comparison.short_names(rows, keys), comparison.colours(rows, keys)
    for row, name, colour in zip(rows, names, colours, strict=True):
        tags: dict[str, str] = {}
        given = row.tags.get(_GIVEN[_NAME], row.has_given_name and row.full_name)
        if name != row.name == given:
            tags |= {_NAME: name, _GIVEN[_NAME]: name, comparison.FULL_NAME: row.full_name}
        if colour and colour != row.tags.get(_COLOUR) == row.tags.get(_GIVEN[_COLOUR]):
            tags |= {_COLOUR: colour, _GIVEN[_COLOUR]: colour}
        yield tags


def _key(parent: Any) -> str:
    return str(parent.data.tags[unique_runs.KEY])


def _tag(key: str) -> str:
    return f"{internals.VIEW_TAG}tdisac-{key}"


def _children(parent: Any) -> str:
    return f"tags.`{_PARENT}` = '{parent.info.run_id}'"


def _active(parent: Any) -> int:
    text = parent.data.tags.get(_ACTIVE, "")
    return int(text) if text.isdecimal() else int(parent.info.start_time or 0)
