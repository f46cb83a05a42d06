"""What a run gives back: reports by name, checks, and a record of what made them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from gridlang.compiler.findings import Expectation, Findings, Reported
from gridlang.grammar.diagnostics import Diagnostic

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


def version_of(package: str) -> str:
    from importlib import metadata

    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"


@dataclass(frozen=True)
class Provenance:
    """What made a result. Saved formats hold these fields: add to them, but never rename one.

    `data` has the SHA-256 of each name's file or values, and `given` says how it was given.
    """

    model: str = ""
    model_sha256: str = ""
    data: Mapping[str, str] = field(default_factory=dict)
    network: str | None = None
    solvers: tuple[str, ...] = ()
    seeds: tuple[int, ...] = ()
    gridlang: str = field(default_factory=lambda: version_of("gridlang"))
    imports: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, str] = field(default_factory=dict)
    network_sha256: str = ""
    edits: tuple[str, ...] = ()
    settings: Mapping[str, str] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    def facts(self) -> list[tuple[str, str]]:
        """Names and values, to show."""
        facts = [
            ("Model", self.model),
            ("Model SHA-256", self.model_sha256),
            *((f"SHA-256 of {file}", digest) for file, digest in self.imports.items()),
            ("Network", self.network or ""),
            ("Network SHA-256", self.network_sha256),
            *(("Edit", edit) for edit in self.edits),
            *((f"Data for {name}", text) for name, text in self.given.items()),
            *((f"SHA-256 of {name}", digest) for name, digest in self.data.items()),
            ("Solvers", ", ".join(self.solvers)),
            ("Settings", ", ".join(map("=".join, self.settings.items()))),
            ("Seeds", ", ".join(map(str, self.seeds))),
            ("gridlang", self.gridlang),
            *self.versions.items(),
        ]
        return [(name, value) for name, value in facts if value]


class Result:
    """`result["p"]` is a report as an `xarray.DataArray`; `print(result)` shows them all."""

    def __init__(self, findings: Findings, provenance: Provenance | None = None) -> None:
        provenance = provenance or Provenance()
        self.status: str = findings.status
        self.gap: float = findings.gap
        self.expectations: tuple[Expectation, ...] = tuple(findings.expectations)
        self.diagnostics: tuple[Diagnostic, ...] = tuple(findings.diagnostics)
        self.provenance = replace(
            provenance,
            solvers=tuple(dict.fromkeys((*provenance.solvers, *findings.solvers))),
            edits=tuple(provenance.edits),
            seeds=tuple(dict.fromkeys((*provenance.seeds, *findings.seeds))),
        )
        self._reports = {report.key: report for report in findings.reports}

    @property
    def ok(self) -> bool:
        """Whether it was solved, every `expect` holds, and there was no error."""
        return (
            self.status in ("optimal", "feasible")
            and all(expectation.holds for expectation in self.expectations)
            and not any(diagnostic.severity == "error" for diagnostic in self.diagnostics)
        )

    def keys(self) -> list[str]:
        return list(self._reports)

    def __iter__(self) -> Iterator[str]:
        return iter(self._reports)

    def __contains__(self, name: object) -> bool:
        return name in self._reports

    def __getitem__(self, name: str) -> xr.DataArray:
        from gridlang.reports.labelled import to_xarray

        return to_xarray(self._report(name))

    def to_pandas(self, name: str) -> pd.Series:
        """A report with one index level for each set. `.unstack()` makes two sets a matrix."""
        from gridlang.reports.labelled import to_series

        return to_series(self._report(name))

    def to_json(self) -> str:
        from gridlang.reports.document import to_json

        return to_json(self)

    def save(self, path: str | Path) -> None:
        """Write .json, .nc, .csv, .xlsx or .html; with no suffix, a folder of CSV files."""
        from gridlang.reports.formats import save

        save(self, path)

    def __str__(self) -> str:
        from gridlang.reports.terminal import to_text

        return to_text(self)

    def __repr__(self) -> str:
        return f"<Result {self.status}: {', '.join(self._reports) or 'no reports'}>"

    def _repr_html_(self) -> str:
        from gridlang.reports.page import fragment

        return fragment(self)

    def _report(self, name: str) -> Reported:
        if name in self._reports:
            return self._reports[name]
        from gridlang.data.names import suggestion

        if not self._reports:
            raise KeyError(f"no report `{name}`: the run has none, and its status is {self.status}")
        endings = [key for key in self._reports if key.endswith(f".{name}")]
        hint = suggestion(endings[0] if endings else name, self._reports, "the reports are")
        raise KeyError(f"no report `{name}`; {hint}")


def reports_of(result: Result) -> list[Reported]:
    """The reports as the writers need them; not part of the public interface."""
    return list(result._reports.values())
