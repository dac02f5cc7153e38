"""Reading seismograms."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from shingen_base.errors import InputError

# Named one by one, because ObsPy's own detection would also unpickle a file.
_FORMATS = ("MSEED", "SAC")


def waveform_files(paths: Iterable[Path]) -> Iterator[tuple[Path, bool]]:
    """Each file, and whether the user named it or it was found in a folder."""
    for path in paths:
        if path.is_dir():
            yield from ((file, False) for file in sorted(path.rglob("*")) if file.is_file())
        elif path.is_file():
            yield path, True
        else:
            raise InputError("there is no such file or folder", path)


def read_waveforms(path: Path, **window: Any) -> Any:
    """An ObsPy stream, or ``None`` if the file is neither miniSEED nor SAC."""
    import obspy
    from obspy.core.util.base import buffered_load_entry_point

    for name in _FORMATS:
        if buffered_load_entry_point("obspy", f"obspy.plugin.waveform.{name}", "isFormat")(
            str(path)
        ):
            try:
                with path.open("rb") as file:
                    return obspy.read(file, name, **window)
            except Exception as error:  # ObsPy's readers raise many kinds, bare ones included.
                raise InputError(f"the {name} file is damaged ({error})", path) from error
    return None
