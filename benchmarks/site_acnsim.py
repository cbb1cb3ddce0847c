"""ACN-Sim's side of `benchmarks.site`. It runs in ACN-Sim's venv, from a case on standard input to results as JSON."""

import datetime
import json
import sys
import time
from typing import Any

from acnportal import acnsim, algorithms  # type: ignore[import-not-found]
from acnportal.signals.tariffs import TimeOfUseTariff  # type: ignore[import-not-found]

_VOLTS, _AMPS, _SLOT_MINUTES = 208, 32, 15


class UntilFull(algorithms.UncontrolledCharging):
    """ACN-Sim's own gives a whole slot's energy in a vehicle's last slot, and so more than was asked for."""

    def schedule(self, sessions: list[Any]) -> dict[str, list[float]]:
        return {one.station_id: [min(_AMPS, self.interface.remaining_amp_periods(one))] for one in sessions}


class Replay(algorithms.UncontrolledCharging):
    """Sends given powers as the pilot signals."""

    def __init__(self, schedule_kw: list[list[float]]) -> None:
        super().__init__()
        self._schedule_kw = schedule_kw

    def schedule(self, sessions: list[Any]) -> dict[str, list[float]]:
        now = self.interface.current_time
        return {one.station_id: [self._schedule_kw[now][int(one.station_id)] * 1000 / _VOLTS] for one in sessions}


def _simulator(case: dict[str, Any], algorithm: Any) -> Any:
    network = acnsim.ChargingNetwork()
    for charger in range(case["n_chargers"]):
        network.register_evse(acnsim.EVSE(str(charger), max_rate=_AMPS), _VOLTS, 0)
    network.add_constraint(acnsim.Current(network.station_ids), _AMPS * case["n_chargers"])  # it needs one
    events = [acnsim.RecomputeEvent(case["n_slots"] - 1)]  # so that it runs to the week's end
    for stay, charger in enumerate(case["vehicle"]):
        energy_kwh, arrival = case["energy_kwh"][stay], case["arrival"][stay]
        battery = acnsim.Linear2StageBattery(
            case["battery_kwh"][stay], energy_kwh, case["charge_kw"][stay], transition_soc=case["knee_soc"]
        )
        need_kwh = case["target_kwh"][stay] - energy_kwh
        vehicle = acnsim.EV(arrival, case["leave"][stay], need_kwh, str(charger), str(stay), battery)
        events.append(acnsim.PluginEvent(arrival, vehicle))
    start = datetime.datetime.fromisoformat(case["day"])
    return acnsim.Simulator(network, algorithm, acnsim.EventQueue(events), start, period=_SLOT_MINUTES, verbose=False)


def _steps_a_second(case: dict[str, Any]) -> float:
    """With its own uncontrolled charging, and without the setting up."""
    simulator = _simulator(case, algorithms.UncontrolledCharging())
    started = time.process_time()
    simulator.run()
    return simulator.iteration / (time.process_time() - started)


def _results(case: dict[str, Any]) -> dict[str, float]:
    simulator = _simulator(case, Replay(case["schedule_kw"]) if case["schedule_kw"] else UntilFull())
    simulator.run()
    tariff = TimeOfUseTariff("sce_tou_ev_4_march_2019")
    return {
        "delivered_kwh": acnsim.total_energy_delivered(simulator),
        "energy_cost": acnsim.energy_cost(simulator, tariff),
        "peak_kw": acnsim.aggregate_power(simulator).max(),
        "steps_per_second": max(_steps_a_second(case) for _ in range(3)),
    }


if __name__ == "__main__":
    json.dump(_results(json.load(sys.stdin)), sys.stdout)
