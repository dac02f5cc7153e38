"""From a key pick to a candidate: the group trigger, and the particle filter."""

from typing import Any

import numpy as np

from locate.association.settling import settle
from locate.association.state import (
    NO_PICK,
    Neighbourhood,
    Picks,
    Rules,
    Sites,
    Verdict,
    Workspace,
    first_from,
    is_picking,
    rate_hz,
)
from locate.association.weighing import weigh_block
from locate.particle_filter.state import Swarm, nearest_inside
from locate.particle_filter.swarm import BLOCK, copy_particle, part, resample, temper
from shingen_base.arrays import Floats, Integers, Records
from shingen_base.chance import below, pool_run
from shingen_base.jit import inline, kernel, subkernel
from velmodel.tables.lookup import travel_time_s

f32 = np.float32

_FIRST_BLUR, _BLUR_STEP, _LAST_BLUR = f32(0.1), f32(0.55), f32(0.02)
_MOST_ROUNDS = 30
_SURVIVORS = f32(8)
# S is never this much slower than P over a whole ray.
_MOST_S_LAG = f32(1.2)
# An event is searched for from this many of its picks, in case the first search went astray.
_SEARCHES_PER_EVENT = 2


@inline
def _time_to_station_s(sites: Sites, table: int, station: int) -> Any:
    there = sites.views[2 * station]
    place = there.sensor_x, there.sensor_y, there.sensor_z
    return travel_time_s(
        sites.sketches[table], place, (there.sensor_a, there.sensor_b, there.sensor_c)
    )


@subkernel
def _gather_neighbours(
    sites: Sites,
    rules: Rules,
    picks: Picks,
    station: int,
    key_s: Any,
    farthest_s: Any,
    near: Neighbourhood,
) -> int:
    """The number of tables, or 0 if the group trigger fails."""
    count, triggered = 0, 0
    for other in sites.by_distance[station]:
        if count == len(near.table):
            break
        if not is_picking(picks, other):
            continue
        between_s = _time_to_station_s(sites, 2 * station, other)
        slack_s = f32(0.1) * between_s + f32(3) * sites.error_s[2 * other]
        for wave in range(2):
            table = 2 * other + wave
            lag_s = f32(wave) * _MOST_S_LAG * (farthest_s + between_s)
            near.table[count + wave], near.rate_hz[count + wave] = (
                table,
                rate_hz(picks, table, key_s),
            )
            near.first[count + wave] = first_from(picks, table, key_s - between_s - slack_s)
            near.end[count + wave] = first_from(picks, table, key_s + between_s + slack_s + lag_s)
        if count < 2 * rules.trigger_neighbours:
            for pick in range(near.first[count], near.end[count]):
                if not picks.is_taken[pick]:
                    triggered += 1
                    break
        count += 2
    return count if triggered >= rules.trigger_stations else 0


@subkernel
def _weigh(
    sites: Sites,
    rules: Rules,
    picks: Picks,
    work: Workspace,
    count: int,
    key_s: Any,
    blur: Any,
    swarm: Swarm,
) -> int:
    """Score a swarm, and give its best particle."""
    for first in range(0, len(swarm.x), BLOCK):
        block = part(swarm, first, first + BLOCK)
        weigh_block(sites, rules, picks, work.near, count, key_s, blur, block)
    best = 0
    for n in range(len(swarm.x)):
        best = n if swarm.score[n] > swarm.score[best] else best
    return best


@subkernel
def _jitter(
    sites: Sites, rules: Rules, station: int, key_s: Any, blur: Any, work: Workspace
) -> None:
    """Move every child but the first, which is the best so far."""
    swarm, deviates = work.children, work.chance.deviates
    sensor, start = sites.views[2 * station], pool_run(work.chance, len(swarm.x))
    for n in range(1, len(swarm.x)):
        x, y, z = swarm.x[n], swarm.y[n], swarm.z[n]
        away_km = np.sqrt(
            (x - sensor.sensor_x) ** 2 + (y - sensor.sensor_y) ** 2 + (z - sensor.sensor_z) ** 2
        )
        step_km = f32(1.5) * blur * (away_km + f32(5) * sites.spacing_s[station])
        across_km = rules.jitter_km if rules.jitter_km > 0 else step_km
        down_km = rules.jitter_depth_km if rules.jitter_depth_km > 0 else step_km
        x += across_km * deviates[0, start + n]
        y += across_km * deviates[1, start + n]
        z += down_km * deviates[2, start + n]
        swarm.x[n], swarm.y[n], swarm.z[n] = nearest_inside(sites.domain, (x, y, z))


@subkernel
def _filter(
    sites: Sites,
    rules: Rules,
    picks: Picks,
    count: int,
    key_s: Any,
    prior: Floats,
    work: Workspace,
    found: Any,
) -> None:
    swarm, is_annealed = work.scattered, rules.jitter_km == 0
    start = below(work.chance, prior.shape[1] - len(swarm.x) + 1)
    for n in range(len(swarm.x)):
        swarm.x[n], swarm.y[n], swarm.z[n] = (
            prior[0, start + n],
            prior[1, start + n],
            prior[2, start + n],
        )
    blur, steady = _FIRST_BLUR, 0
    best = _weigh(sites, rules, picks, work, count, key_s, blur * f32(is_annealed), swarm)
    for _ in range(_MOST_ROUNDS):
        temper(swarm, f32(1), _SURVIVORS if is_annealed else f32(1))
        resample(swarm, work.children, work.chance)
        copy_particle(swarm, best, work.children, 0)
        _jitter(sites, rules, found.station, key_s, blur, work)
        blur *= _BLUR_STEP
        swarm = work.parents
        for n in range(len(swarm.x)):
            copy_particle(work.children, n, swarm, n)
        best = _weigh(sites, rules, picks, work, count, key_s, blur * f32(is_annealed), swarm)
        steady = steady + 1 if best == 0 else 0
        if steady == rules.steady_rounds or (is_annealed and blur < _LAST_BLUR):
            break
    found.x, found.y, found.z = swarm.x[best], swarm.y[best], swarm.z[best]
    found.origin_s = swarm.origin_s[best]


@kernel
def search_keys(
    sites: Sites,
    rules: Rules,
    picks: Picks,
    keys: Integers,
    seeds: Integers,
    priors: Floats,
    farthest_s: Floats,
    explained: Integers,
    work: Workspace,
    candidates: Records,
) -> None:
    """Search from each key in turn, but for those that earlier candidates explain.

    Each candidate comes with its station. ``priors`` has each station's particles to draw from.
    """
    for number in range(len(keys)):
        found, key_s = candidates[number], picks.time_s[keys[number]]
        if explained[keys[number]] >= (1 if rules.is_jma else _SEARCHES_PER_EVENT):
            found.verdict = Verdict.NOT_SEARCHED.value
            continue
        count = _gather_neighbours(
            sites, rules, picks, found.station, key_s, farthest_s[found.station], work.near
        )
        if count == 0:
            found.verdict = Verdict.NO_GROUP_TRIGGER.value
            continue
        work.chance.state[0] = seeds[number]
        _filter(sites, rules, picks, count, key_s, priors[found.station], work, found)
        settle(sites, rules, picks, count // 2, work.matches, found)
        if found.verdict == Verdict.ACCEPTED.value:
            for pick in work.matches.pick:
                if pick != NO_PICK:
                    explained[pick] += 1
