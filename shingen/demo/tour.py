"""Running the demo, and telling what came out."""

import logging
import shlex
from pathlib import Path

import numpy as np
import pandas as pd

from catalog.formats.registry import write_table
from shingen.demo import geology, seismicity
from shingen.project import Project
from shingen.workflows.catalogs import drop_catalog, list_catalogs, read_catalog
from shingen.workflows.importing import import_file
from shingen.workflows.models import build_model
from shingen.workflows.relocating import relocate
from shingen_base.errors import ShingenError
from shingen_base.geodesy import earth_centred_km
from shingen_base.parallel import Progress
from velmodel.formats.registry import read_model

log = logging.getLogger("shingen")

SPACING_KM = 2.0
_LABEL = "SYNTHETIC.txt"
_LABEL_TEXT = "`shingen demo` generated everything here. No model, station or earthquake is real.\n"
_TAGS = {"flat_1d": "JMA2001", "plate_3d": "the layered model"}


def _prepare(folder: Path) -> None:
    if folder.exists() and any(folder.iterdir()) and not (folder / _LABEL).exists():
        raise ShingenError(f"{folder} already holds other files; name a new folder for the demo")
    (folder / "input").mkdir(parents=True, exist_ok=True)
    (folder / _LABEL).write_text(_LABEL_TEXT)


def errors_table(truth: pd.DataFrame, origins: pd.DataFrame) -> pd.DataFrame:
    """For each located event, its distance from the truth across and in depth, in km."""
    both = origins.merge(truth, on="event_id", suffixes=("", "_true"))
    found, true = (
        earth_centred_km(both[f"longitude{s}"].to_numpy(), both[f"latitude{s}"].to_numpy(), 0.0)
        for s in ("", "_true")
    )
    return both.assign(
        across_km=np.linalg.norm(found - true, axis=1),
        in_depth_km=(both["depth_km"] - both["depth_km_true"]).abs(),
    )


def _story(
    folder: Path, truth: pd.DataFrame, stations: int, picks: int, catalogs: dict[str, pd.DataFrame]
) -> str:
    lines = [
        f"A synthetic subduction zone: {len(truth):,} earthquakes, {stations} land and sea-floor "
        f"stations, {picks:,} picks.",
        f"Picks come from a {seismicity.TRUE_SPACING_KM:g} km grid, "
        f"and are located on a {SPACING_KM:g} km grid.",
        "",
        "Median error against the truth:",
        f"{'tag':10}{'model':19}{'located':>8}{'across km':>11}{'depth km':>10}{'rms s':>7}",
    ]
    for tag, origins in catalogs.items():
        across_km, depth_km, rms_s = errors_table(truth, origins)[
            ["across_km", "in_depth_km", "rms_s"]
        ].median()
        lines.append(
            f"{tag:10}{_TAGS[tag]:19}{len(origins):8,}{across_km:11.2f}{depth_km:10.2f}{rms_s:7.2f}"
        )
    command = f"  shingen -C {shlex.quote(str(folder))}"
    next_steps = ("catalog list", "model check plate_3d", "catalog export plate_3d -o origins.csv")
    return "\n".join([*lines, "", "Next, try:", *(f"{command} {step}" for step in next_steps)])


def run_demo(folder: Path, jobs: int | None, progress: Progress) -> str:
    _prepare(folder)
    inputs, rng = folder / "input", np.random.default_rng(1946)
    log.info("generating the model, the earthquakes and their picks")
    model_files = geology.write_jivsm_pair(inputs)
    stations, truth = seismicity.make_stations(rng), seismicity.make_events(rng)
    rays = seismicity.true_rays(read_model(model_files), stations, truth, jobs, progress)
    tables = {
        "stations": stations,
        "events": truth,
        "picks": seismicity.make_picks(rng, truth, rays),
    }

    catalogs = {}
    # Generated data must never reach a server that SHINGEN_DB names.
    with Project.create(folder, embedded=True) as project:
        for kind, table in tables.items():
            write_table(inputs / f"{kind}.csv", table)
            import_file(project, kind, inputs / f"{kind}.csv", replace=True)
        for tag, files in zip(_TAGS, ([Path("jma2001")], model_files), strict=True):
            log.info("relocating in %s", _TAGS[tag])
            if any(entry["tag"] == tag for entry in list_catalogs(project)):
                drop_catalog(project, tag)
            build_model(
                project,
                tag,
                files,
                region=geology.REGION,
                depth_km=geology.DEPTH_KM,
                spacing_km=SPACING_KM,
                progress=progress,
            )
            relocate(project, tag, jobs=jobs, progress=progress)
            catalogs[tag] = read_catalog(project, tag)
    return _story(folder, truth, len(stations), len(tables["picks"]), catalogs)
