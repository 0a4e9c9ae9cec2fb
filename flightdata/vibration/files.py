"""A file whose kind the user has not said: a PSD, a sweep, a shock spectrum or a record."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from flightdata.readers.selection import Selection
from flightdata.vibration.psd import Psd
from flightdata.vibration.reading import holds_spectrum, read_amplitudes, read_psd, read_sweep
from flightdata.vibration.record import Record, selected_record
from flightdata.vibration.spectra import Input, Spectrum, spectrum
from flightdata.vibration.welch import estimate_psd
from ssi._types import Progress, no_progress
from ssi.errors import InputError, Problems, require_choice


@dataclass(frozen=True, kw_only=True)
class Reading:
    """`holds` is "spectrum" or "record", for a file that does not show which. A speed makes it a sweep."""

    selection: Selection = field(default_factory=Selection)
    holds: str | None = None
    unit: str | None = None
    lines: bool | None = None
    rate: float | None = None
    offset: float | None = None
    resolution: float | None = None
    octaves_per_minute: float | None = None
    hertz_per_second: float | None = None
    progress: Progress = no_progress

    def input(self, path: Path) -> Input:
        if self.octaves_per_minute is None and self.hertz_per_second is None:
            return self._record(path) if self._is_record(path, unsaid=None) else self._psd(path)
        self._refuse_record_options(path)
        return read_sweep(
            path,
            self.selection.channel,
            octaves_per_minute=self.octaves_per_minute,
            hertz_per_second=self.hertz_per_second,
            unit=self.unit,
            options=self.selection.options,
        )

    def psd(self, path: Path) -> Psd:
        if self._is_record(path, unsaid=False):
            return estimate_psd(self._record(path), resolution=self.resolution)
        return self._psd(path)

    def flights(
        self, paths: Sequence[Path], kind: str, q: float, frequencies: Sequence[float] | None
    ) -> list[Psd | Spectrum]:
        require_choice("the kind of spectrum", kind, ("psd", "srs"))
        found: list[Psd | Spectrum] = []
        problems = Problems()
        for path in paths:
            with problems.gather():
                found.append(self.psd(path) if kind == "psd" else self._shock(path, q, frequencies))
        problems.raise_if_any()
        return found

    def _shock(self, path: Path, q: float, frequencies: Sequence[float] | None) -> Spectrum:
        if self._is_record(path, unsaid=False):
            # A spectrum needs two frequencies, and in order.
            wanted = sorted({*frequencies, min(frequencies) / 2}) if frequencies else None
            return spectrum(self._record(path), "srs", wanted, q=q, progress=self.progress)
        self._refuse_record_options(path)
        name, levels, unit = read_amplitudes(path, self.selection.channel, self.unit, self.selection.options)
        return Spectrum(
            "srs", levels.frequencies, levels.values, unit, name=name, warnings=tuple(levels.warnings)
        )

    def _is_record(self, path: Path, unsaid: bool | None) -> bool:
        if self.holds is not None:
            require_choice("what the file holds,", self.holds, ("spectrum", "record"))
            return self.holds == "record"
        if (is_spectrum := holds_spectrum(path, self.selection.options)) is not None:
            return not is_spectrum
        if self.rate is not None or self.selection.time is not None:
            return True
        if unsaid is None:
            raise InputError(
                f"{path}: without a header, its first column may be a time or a frequency. "
                "Say which with --holds record or --holds spectrum."
            )
        return unsaid

    def _record(self, path: Path) -> Record:
        return selected_record(path, self.selection, self.rate, self.unit, self.offset, self.progress)

    def _psd(self, path: Path) -> Psd:
        self._refuse_record_options(path)
        chosen = self.selection
        return read_psd(path, chosen.channel, unit=self.unit, lines=self.lines, options=chosen.options)

    def _refuse_record_options(self, path: Path) -> None:
        given = {name: getattr(self, name) for name in ("rate", "offset", "resolution")}
        given |= {name: getattr(self.selection, name) for name in ("time", "start", "end")}
        if unused := [name for name, value in given.items() if value is not None]:
            raise InputError(f"{path}: this is a spectrum, and --{unused[0]} is for a record.")
