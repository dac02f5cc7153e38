"""Settling a candidate: its picks at all stations, its best fit to them, and the verdict."""

from typing import Any

import numpy as np

from locate.association.state import (
    MAGNITUDE_PER_LN_KM2,
    NO_PICK,
    Matches,
    Picks,
    Rules,
    Sites,
    Verdict,
    first_from,
    is_picking,
    model_variance_s2,
    rate_hz,
    window_s,
)
from locate.association.weighing import amplitude_agreement
from locate.particle_filter.state import nearest_inside, point_of
from shingen_base.arrays import Floats, Integers, Records
from shingen_base.fast_math import bell, log_of_positive
from shingen_base.intrinsics import stack_floats
from shingen_base.jit import inline, kernel, subkernel
from velmodel.tables.frame import centred_km, dot, tangents
from velmodel.tables.lookup import from_sensor_km, time_and_gradient, travel_time_s

f32 = np.float32

# Each event's residuals choose among these multiples of the expected errors.
_ERROR_SCALES = (f32(0.25), f32(0.5), f32(1), f32(2))
_NEAR_STEPS, _STEPS = 3, 5
# A candidate this far short of the least evidence after its first steps will not make it up.
_HOPELESS = f32(6)
_LONGEST_STEP_KM = f32(5)
_NEST_PULL = f32(4)
# By chance, a P from any earthquake is followed by its own S this often.
_PAIRED_SHARE, _PAIRED_SPREAD_S = f32(0.5), f32(3)


@subkernel
def _gather(
    sites: Sites, rules: Rules, picks: Picks, most: int, matches: Matches, event: Any
) -> int:
    """Each table's nearest free pick, at this many stations. They are ranked by P time."""
    point, count = point_of(event), 0
    centred = centred_km(sites.domain.frame, point)
    for station in sites.by_distance[event.station]:
        if count == most:
            break
        offset_km = from_sensor_km(sites.views[2 * station], centred)
        chord_km2 = dot(offset_km, offset_km) + f32(1)
        if not is_picking(picks, station) or chord_km2 > sites.reach_km**2:
            continue
        for table in range(2 * station, 2 * station + 2):
            travel_s = travel_time_s(sites.views[table], point, centred)
            due_s, variance_s2 = (
                event.origin_s + travel_s,
                model_variance_s2(sites, rules, table, travel_s),
            )
            reach_s = window_s(rules, table, variance_s2 * max(event.error_scale, f32(1)) ** 2)
            best, best_s = NO_PICK, reach_s
            for pick in range(first_from(picks, table, due_s - reach_s), picks.first[table + 1]):
                residual_s = picks.time_s[pick] - due_s
                if residual_s > abs(best_s):
                    break
                if abs(residual_s) < abs(best_s) and not picks.is_taken[pick]:
                    best, best_s = pick, residual_s
            matches.pick[table], matches.travel_s[table] = best, travel_s
            if best != NO_PICK:
                matches.residual_s[table], matches.variance_s2[table] = best_s, variance_s2
                matches.rate_hz[table] = rate_hz(picks, table, due_s)
                matches.magnitude[table] = picks.size[
                    best
                ] + MAGNITUDE_PER_LN_KM2 * log_of_positive(chord_km2)
        place = count
        while (
            place
            and matches.travel_s[2 * matches.ranked[place - 1]] > matches.travel_s[2 * station]
        ):
            matches.ranked[place] = matches.ranked[place - 1]
            place -= 1
        matches.ranked[place] = station
        count += 1
    return count


@subkernel
def _compare_amplitudes(rules: Rules, count: int, matches: Matches) -> None:
    for wave in range(2):
        total, mean = f32(0), f32(0)
        for station in matches.ranked[:count]:
            table = 2 * station + wave
            if matches.pick[table] != NO_PICK and not np.isnan(matches.magnitude[table]):
                weight = bell(matches.residual_s[table], f32(4) * matches.variance_s2[table])
                weight /= matches.variance_s2[table]
                total, mean = total + weight, mean + weight * matches.magnitude[table]
        for station in matches.ranked[:count]:
            table = 2 * station + wave
            matches.agreement[table] = amplitude_agreement(
                rules, matches.magnitude[table] - mean / total
            )


@subkernel
def _density_ratios(picks: Picks, count: int, scale: Any, matches: Matches) -> None:
    """Into ``gain``: how much likelier each pick is from this event than by chance."""
    for station in matches.ranked[:count]:
        for table in range(2 * station, 2 * station + 2):
            matches.gain[table] = f32(0)
            pick = matches.pick[table]
            if pick != NO_PICK:
                variance_s2 = scale**2 * matches.variance_s2[table] + picks.variance_s2[pick]
                density = (
                    f32(0.39894228)
                    * bell(matches.residual_s[table], variance_s2)
                    / np.sqrt(variance_s2)
                )
                lag_s = matches.travel_s[table] - matches.travel_s[2 * station]
                chance_hz = matches.rate_hz[table]
                if matches.gain[2 * station] > 1:
                    chance_hz += _PAIRED_SHARE / (lag_s + _PAIRED_SPREAD_S)
                matches.gain[table] = density * matches.agreement[table] / chance_hz


@inline
def _rank(picks: Picks, place: int, table: int) -> Any:
    return picks.nest_rank[table] if picks.nest[0].odds > 0 else place


@subkernel
def _evidence(sites: Sites, picks: Picks, count: int, profile: int, matches: Matches) -> Any:
    total = f32(0)
    for place in range(count):
        for table in range(2 * matches.ranked[place], 2 * matches.ranked[place] + 2):
            rank = _rank(picks, place, table)
            if matches.gain[table] > 0:
                share = sites.detection[profile, rank]
                total += log_of_positive(f32(1) - share + share * matches.gain[table])
            elif picks.first[table + 1] > picks.first[table]:
                total += sites.log_miss[profile, rank]
    return total


@subkernel
def _assess(
    sites: Sites, rules: Rules, picks: Picks, count: int, matches: Matches, event: Any
) -> None:
    """Choose the size and error scale that suit the picks, and give each pick its odds."""
    _compare_amplitudes(rules, count, matches)
    event.evidence = -np.inf
    for scale in _ERROR_SCALES:
        if scale == 1 or not rules.is_jma:
            _density_ratios(picks, count, scale, matches)
            # Finer errors tell more hypocentres apart, and each is one more chance of a false fit.
            trials = f32(-4) * log_of_positive(min(scale, f32(1)))
            for profile in range(len(sites.detection)):
                evidence = _evidence(sites, picks, count, profile, matches) - trials
                if evidence > event.evidence:
                    event.evidence, event.profile, event.error_scale = evidence, profile, scale
    nest = picks.nest[0]
    if nest.odds > 0:
        apart_km = np.hypot(event.x - nest.x, event.y - nest.y)
        event.evidence += log_of_positive(f32(1) + nest.odds * bell(apart_km, nest.radius_km**2))
    _density_ratios(picks, count, event.error_scale, matches)
    for place in range(count):
        for table in range(2 * matches.ranked[place], 2 * matches.ranked[place] + 2):
            share = sites.detection[event.profile, _rank(picks, place, table)]
            matches.gain[table] *= share / (f32(1) - share)


@inline
def _solve_in_place(system: Any) -> None:
    """Four equations that are positive definite, each a row of five numbers."""
    for pivot in range(4):
        for row in range(4):
            if row != pivot:
                factor = system[5 * row + pivot] / system[6 * pivot]
                for column in range(5):
                    system[5 * row + column] -= factor * system[5 * pivot + column]
    for row in range(4):
        system[5 * row + 4] /= system[6 * row]


@subkernel
def _step(sites: Sites, nest: Any, count: int, matches: Matches, event: Any) -> None:
    """One damped step of least squares, with each pick weighted by the chance that it belongs."""
    point, system, slope = point_of(event), stack_floats(20), stack_floats(5)
    centred, tangent = centred_km(sites.domain.frame, point), tangents(sites.domain.frame, point)
    for entry in range(20):
        system[entry] = f32(entry % 6 == 0) / _LONGEST_STEP_KM**2
    if nest.odds > 0:
        pull = _NEST_PULL / nest.radius_km**2
        for axis in range(3):
            system[6 * axis] += pull
            system[5 * axis + 4] += pull * (point_of(nest)[axis] - point[axis])
    for station in matches.ranked[:count]:
        for table in range(2 * station, 2 * station + 2):
            if matches.pick[table] != NO_PICK:
                weight = (
                    matches.gain[table]
                    / (f32(1) + matches.gain[table])
                    / matches.variance_s2[table]
                )
                slope[0], slope[1], slope[2] = time_and_gradient(
                    sites.views[table], point, centred, tangent
                )[1]
                slope[3], slope[4] = f32(1), matches.residual_s[table]
                for row in range(4):
                    for column in range(5):
                        system[5 * row + column] += weight * slope[row] * slope[column]
    _solve_in_place(system)
    moved = point[0] + system[4], point[1] + system[9], point[2] + system[14]
    event.x, event.y, event.z = nearest_inside(sites.domain, moved)
    event.origin_s += system[19]


@subkernel
def _keep_likely(rules: Rules, count: int, near_count: int, matches: Matches) -> None:
    """The paper keeps whatever falls in its windows at the nearest stations."""
    for rank in range(count):
        for table in range(2 * matches.ranked[rank], 2 * matches.ranked[rank] + 2):
            if matches.gain[table] < 1 and not (rules.is_jma and rank < near_count):
                matches.pick[table] = NO_PICK


@subkernel
def _trim(matches: Matches, wave: int, most_rms_s: Any) -> None:
    """Give up the worst picks of a wave, so that a few strays cannot fail a whole event."""
    while True:
        count, squares, worst = 0, f32(0), -1
        for table in range(wave, len(matches.pick), 2):
            if matches.pick[table] != NO_PICK:
                count, squares = count + 1, squares + matches.residual_s[table] ** 2
                if worst < 0 or abs(matches.residual_s[table]) > abs(matches.residual_s[worst]):
                    worst = table
        if squares <= count * most_rms_s**2:
            return
        matches.pick[worst] = NO_PICK


@subkernel
def judge(rules: Rules, pick: Integers, residual_s: Floats, evidence: Any) -> int:
    """JMA's rules in their order, and then the evidence."""
    p_count, s_count, both, p_squares, s_squares = 0, 0, 0, f32(0), f32(0)
    for table in range(0, len(pick), 2):
        has_p, has_s = pick[table] != NO_PICK, pick[table + 1] != NO_PICK
        p_count, s_count, both = p_count + has_p, s_count + has_s, both + (has_p and has_s)
        p_squares += residual_s[table] ** 2 if has_p else f32(0)
        s_squares += residual_s[table + 1] ** 2 if has_s else f32(0)
    if p_count + s_count < rules.min_picks:
        return Verdict.TOO_FEW_PICKS.value
    if p_count < rules.min_p:
        return Verdict.TOO_FEW_P.value
    if p_count < rules.p_without_s and both < rules.min_both:
        return Verdict.TOO_FEW_STATIONS_WITH_P_AND_S.value
    if p_squares > p_count * rules.max_p_rms_s**2:
        return Verdict.P_RMS_TOO_LARGE.value
    if s_squares > s_count * rules.max_s_rms_s**2:
        return Verdict.S_RMS_TOO_LARGE.value
    return (
        Verdict.COULD_BE_CHANCE.value if evidence < rules.min_evidence else Verdict.ACCEPTED.value
    )


@subkernel
def settle(
    sites: Sites, rules: Rules, picks: Picks, near_count: int, matches: Matches, event: Any
) -> None:
    """Fit the event to the free picks, and leave those that it would take in ``matches``."""
    event.error_scale, count = f32(1), 0
    for step in range(_STEPS + 1):
        for table in range(len(matches.pick)):
            matches.pick[table] = NO_PICK
        most = near_count if step < _NEAR_STEPS else len(matches.ranked)
        count = _gather(sites, rules, picks, most, matches, event)
        _assess(sites, rules, picks, count, matches, event)
        if step == _STEPS or (
            step == _NEAR_STEPS - 1 and event.evidence < rules.min_evidence - _HOPELESS
        ):
            break
        _step(sites, picks.nest[0], count, matches, event)
    _keep_likely(rules, count, near_count, matches)
    if not rules.is_jma:
        _trim(matches, 0, rules.max_p_rms_s)
        _trim(matches, 1, rules.max_s_rms_s)
    event.verdict = judge(rules, matches.pick, matches.residual_s, event.evidence)


@kernel
def settle_one(
    sites: Sites, rules: Rules, picks: Picks, near_count: int, matches: Matches, event: Records
) -> None:
    settle(sites, rules, picks, near_count, matches, event[0])


@kernel
def settle_in_nest(
    sites: Sites,
    rules: Rules,
    picks: Picks,
    near_count: int,
    keys: Integers,
    matches: Matches,
    candidates: Records,
) -> None:
    """Start each key's candidate at the nest, with no search."""
    centre = point_of(picks.nest[0])
    centred = centred_km(sites.domain.frame, centre)
    for number in range(len(keys)):
        event = candidates[number]
        event.x, event.y, event.z = centre
        event.origin_s = picks.time_s[keys[number]] - travel_time_s(
            sites.views[2 * event.station], centre, centred
        )
        settle(sites, rules, picks, near_count, matches, event)


@kernel
def misfits(
    sites: Sites,
    rules: Rules,
    picks: Picks,
    event: Records,
    tables: Integers,
    chosen: Integers,
    out: Floats,
) -> None:
    """For some picks: the residual in standard errors and in seconds, and the magnitude."""
    point = point_of(event[0])
    centred = centred_km(sites.domain.frame, point)
    for n in range(len(chosen)):
        table = tables[chosen[n]]
        travel_s, offset_km = (
            travel_time_s(sites.views[table], point, centred),
            from_sensor_km(sites.views[table], centred),
        )
        out[1, n] = picks.time_s[chosen[n]] - event[0].origin_s - travel_s
        out[0, n] = out[1, n] / np.sqrt(model_variance_s2(sites, rules, table, travel_s))
        out[2, n] = picks.size[chosen[n]] + MAGNITUDE_PER_LN_KM2 * np.log(
            dot(offset_km, offset_km) + 1
        )
