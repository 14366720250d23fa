"""A saved view for each sweep and one for the single runs, made from what the store holds.

Only IDs enter a filter or an address. A view that cannot be saved gives way to the plain page.
"""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from tdisac.pipeline.mlflow_store import comparison, unique_runs, view_state
from tdisac.pipeline.mlflow_store.comparison import Row

if TYPE_CHECKING:
    from mlflow import MlflowClient

ACTIVE = "tdisac.active"  # On a parent run: when its sweep last began or ran a point.
_PARENT, _SUPERSEDED = "mlflow.parentRunId", "superseded"
_NAME, _COLOUR = "mlflow.runName", "mlflow.runColor"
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
        runs = f"#/experiments/{quote(self._experiment_id, safe='')}/runs"
        return Page("plain table of all runs", f"{runs}?workflowType=machine_learning")

    def begin_sweep(self, parent_id: str, axes: Sequence[str]) -> Page:
        """A view that fills as the sweep runs. A resumed sweep keeps the one that it has."""
        parent = self._client.get_run(parent_id)
        if _tag(_key(parent)) in self._saved():
            return self._page(parent.info.run_name, _key(parent))
        return self._save(parent.info.run_name, _key(parent), _children(parent), [], axes)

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
        if rows and rows[-1].started > _active(parent) and not unique_runs.is_deleted(parent):
            self._write(parent_id, self._client.set_tag, ACTIVE, str(rows[-1].started))
        search = _children(parent)
        if len(rows) < len(everything):
            search += f" AND tags.{_SUPERSEDED} IS NULL"
        keys = keys or [key for row in rows[:1] for key in row.named_by]
        return self._save(parent.info.run_name, _key(parent), search, rows, keys)

    def refresh(self) -> list[Page]:
        """Make the views that are missing or stale. Returns those of the latest sweep and of the
        single runs, where there are any."""
        saved = self._saved()
        for parent in self._parents():
            written = view_state.saved_at(saved.get(_tag(_key(parent)), ""))
            if parent.info.status == "RUNNING" or written < (parent.info.end_time or 1):
                self.sweep(parent.info.run_id)
        pages, saved = [], self._saved()
        for parent in sorted(self._parents(), key=_active, reverse=True):
            if self._client.search_runs([self._experiment_id], _children(parent), max_results=1):
                page = self._page(parent.info.run_name, _key(parent))
                pages.append(page if _tag(_key(parent)) in saved else self.plain)
                break
        newest = self._client.search_runs([self._experiment_id], _SINGLES, max_results=_PAGE_SIZE)
        if rows := [Row.of(entry) for entry in newest]:
            keys = comparison.differing_keys(rows) or rows[0].named_by
            pages.append(self._save("single runs", "single", _SINGLES, rows, keys))
        return pages

    def all_results(self) -> Page:
        """Every run with a result, for a store that has no other view to show."""
        search = "tags.status LIKE '%'"
        newest = self._client.search_runs([self._experiment_id], search, max_results=_PAGE_SIZE)
        rows = [Row.of(entry) for entry in newest]
        keys = comparison.differing_keys(rows) or ["scheme"]
        title, search = ("all results", search) if rows else (_EMPTY, "")
        return self._save(title, "all", search, rows, keys)

    def _save(
        self, title: str, key: str, search: str, rows: Sequence[Row], keys: Sequence[str]
    ) -> Page:
        from mlflow.exceptions import MlflowException

        value = view_state.saved_view(title, search, rows, keys, round(1000 * time.time()))
        try:
            self._client.set_experiment_tag(self._experiment_id, _tag(key), value)
        except MlflowException:  # An account may log runs, yet not edit their experiment.
            return self._page(title, key) if _tag(key) in self._saved() else self.plain
        return self._page(title, key)

    def _page(self, title: str, key: str) -> Page:
        return Page(title, f"{self.plain.route}&viewStateShareKey=tdisac-{key}")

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
        return [
            entry
            for entry in self._search(_PARENTS)
            if unique_runs.CLAIM not in entry.data.tags
            and entry.data.tags[unique_runs.KEY].isalnum()
            and not entry.data.params
        ]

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
    return f"{view_state.TAG_PREFIX}tdisac-{key}"


def _children(parent: Any) -> str:
    return f"tags.`{_PARENT}` = '{parent.info.run_id}'"


def _active(parent: Any) -> int:
    text = parent.data.tags.get(ACTIVE, "")
    return int(text) if text.isdecimal() else int(parent.info.start_time or 0)
