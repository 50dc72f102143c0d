"""Recorded radio to fly in: a table of cases, each with a map, a source and a survey."""

from functools import cache
from pathlib import Path

import numpy as np

from radioloc.core.errors import InputError
from radioloc.core.settings import refuse_unknown
from radioloc.core.text import MIB
from radioloc.floorplan.map_files import load_floor_plan
from radioloc.floorplan.plan import FloorPlan
from radioloc.formats.logs import read_log
from radioloc.formats.table import read_table
from radioloc.simulation.mission import Case, Mission
from radioloc.simulation.scene import FloorSettings, SceneSettings, place_mission
from radioloc.simulation.surveyed_field import SurveyedField

_LEAST_ON_FLOOR = 0.5  # a survey's positions may stray into walls, but not most of them


def read_fields(path: str | Path, only: str | None = None) -> list[Case]:
    """Read `case,map,x,y` and perhaps `emitter`, with each `<case>.csv` beside the table.

    `only` keeps the case of that name or, if it is empty, the first.
    """
    path = Path(path)
    table = read_table(path, ("case", "map", "x", "y"), most_bytes=MIB)
    names, maps = table.labels("case").tolist(), table.labels("map").tolist()
    emitters = table.labels("emitter").tolist() if table.has("emitter") else [""] * len(table)
    sources_m = np.column_stack([table.numbers("x"), table.numbers("y")])
    if only:
        refuse_unknown([only], names, "case")
    plan_at, cases = cache(load_floor_plan), []
    for row in range(len(table)) if only is None else [names.index(only) if only else 0]:
        map_path = path.parent / maps[row].replace("\\", "/")
        survey_path = path.parent / f"{names[row]}.csv"
        for role, wanted in (("map", map_path), ("field", survey_path)):
            if not wanted.is_file():
                raise table.error(row, f"the {role} of {names[row]!r} is missing: no {wanted}")
        plan, (x, y) = plan_at(map_path), sources_m[row]
        if not plan.is_free(sources_m[row]):
            where = "inside a wall of" if plan.look_up(plan.blocked, (x, y), False) else "off"
            raise table.error(row, f"the source ({x:g}, {y:g}) is {where} the map {maps[row]}")
        field = _read_survey(survey_path, plan, emitters[row])
        cases.append(Case(names[row], plan, sources_m[row], field))
    return cases


def load_mission(floor: FloorSettings, scene: SceneSettings) -> Mission:
    """Set up the one mission that a simulator's settings describe."""
    if floor.fields:
        return place_mission(read_fields(floor.fields, floor.case)[0], scene)
    if floor.case:
        raise InputError("case names a row of fields, which is not set")
    return place_mission(floor.plan(scene.seed), scene)


def _read_survey(path: Path, plan: FloorPlan, emitter: str) -> SurveyedField:
    heard = {name.casefold(): readings for name, readings in read_log(path).by_emitter()}
    if len(heard) > 1 and emitter.casefold() not in heard:
        cause = f"has {len(heard)} emitters; name one of them in the table's 'emitter' column"
        raise InputError(cause, path)
    readings = heard.get(emitter.casefold()) or next(iter(heard.values()), None)
    if readings is None or not (is_placed := np.isfinite(readings.x + readings.y)).any():
        raise InputError("has no readings with x and y in the map's frame", path)
    places_m = np.column_stack([readings.x, readings.y])[is_placed]
    if (share := plan.is_free(places_m).mean()) < _LEAST_ON_FLOOR:
        cause = f"lies off its map: only {share:.0%} of its readings are in free space"
        raise InputError(f"{cause}; x and y must be metres in the map's frame", path)
    return SurveyedField(plan, places_m, readings.rss[is_placed])
