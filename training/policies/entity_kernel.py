"""The arithmetic of an `EntityNetwork`, for a batch in which each row may have weights of its own."""

from typing import NamedTuple

import numpy as np

from ev_envs.core.kernels import allocating_kernel, kernel
from ev_envs.core.observation import LIMIT

MEAN, SCALE = range(2)
_LIMIT, _ONE, _TWO = np.float32(LIMIT), np.float32(1), np.float32(2)


class Norms(NamedTuple):
    """Each is [mean or scale, input]. The context is the shared numbers, then the mean of the units' blocks."""

    context: np.ndarray
    unit: np.ndarray
    vehicle: np.ndarray


class Weights(NamedTuple):
    """The first axis of each is the candidate. Neuron 0 is linear and has no output weight; the others are hidden."""

    unit_context: np.ndarray  # [candidate, neuron, input], and the bias last
    unit_own: np.ndarray  # [candidate, input, neuron]
    unit_output: np.ndarray  # [candidate, hidden neuron]
    vehicle_context: np.ndarray
    vehicle_own: np.ndarray
    vehicle_output: np.ndarray


@allocating_kernel
def run_network(norms: Norms, weights: Weights, n_units: int, observations: np.ndarray, outputs: np.ndarray) -> None:
    """Write an output for each unit, then one within (-1, 1) for each plugged vehicle. The others' are left alone."""
    n_vehicles, n_unit_inputs = outputs.shape[1] - n_units, norms.unit.shape[1]
    n_shared = norms.context.shape[1] - n_unit_inputs
    vehicles_start = n_shared + n_units * n_unit_inputs
    context = np.ones(norms.context.shape[1] + 1, np.float32)
    neurons = np.empty((2, weights.unit_own.shape[2]), np.float32)
    plugged = np.empty(n_vehicles, np.uint64)
    by_input = np.empty((norms.vehicle.shape[1] + 2, n_vehicles), np.float32)
    for row in range(len(observations)):
        observation, candidate = observations[row], row % len(weights.unit_own)
        _find_context(norms.context, observation[:vehicles_start], n_shared, n_units, context)
        _run_units(norms.unit, weights, candidate, context, observation[n_shared:], neurons, outputs[row, :n_units])
        n_plugged = _gather_plugged(norms.vehicle, observation[vehicles_start:], plugged, by_input)
        if n_plugged:
            _run_vehicles(weights, candidate, context, plugged[:n_plugged], by_input, outputs[row, n_units:])


@kernel
def _normalised(norm: np.ndarray, which: int, value: np.float32) -> np.float32:
    scaled = (value - norm[MEAN, which]) * norm[SCALE, which]
    return _LIMIT if scaled > _LIMIT else -_LIMIT if scaled < -_LIMIT else scaled


@kernel
def _softsign(value: np.float32) -> np.float32:
    """Shaped like tanh, at a tenth of its cost."""
    return value / (_ONE + abs(value))


@kernel
def _dot(first: np.ndarray, second: np.ndarray) -> np.float32:
    total = np.float32(0)
    for i in range(second.size):
        total += first[i] * second[i]
    return total


@kernel
def _find_context(norm: np.ndarray, observation: np.ndarray, n_shared: int, n_units: int, context: np.ndarray) -> None:
    n_inputs = norm.shape[1]
    for i in range(n_inputs):
        context[i] = observation[i] if i < n_shared else 0
    means, per_unit = context[n_shared:n_inputs], np.float32(1 / n_units)
    for unit in range(n_units):
        block = observation[n_shared + unit * means.size :]
        for i in range(means.size):
            means[i] += block[i] * per_unit
    for i in range(n_inputs):
        context[i] = _normalised(norm, i, context[i])


@kernel
def _run_units(
    norm: np.ndarray,
    weights: Weights,
    candidate: int,
    context: np.ndarray,
    blocks: np.ndarray,
    scratch: np.ndarray,
    outputs: np.ndarray,
) -> None:
    of_context, neurons = scratch[0], scratch[1]
    own, to_output = weights.unit_own[candidate], weights.unit_output[candidate]
    for neuron in range(neurons.size):
        of_context[neuron] = _dot(weights.unit_context[candidate, neuron], context)
    for unit in range(outputs.size):
        block = blocks[unit * len(own) :]
        for neuron in range(neurons.size):
            neurons[neuron] = of_context[neuron]
        for i in range(len(own)):
            value, to_neurons = _normalised(norm, i, block[i]), own[i]
            for neuron in range(neurons.size):
                neurons[neuron] += value * to_neurons[neuron]
        output, hidden = neurons[0], neurons[1:]
        for neuron in range(hidden.size):
            output += to_output[neuron] * _TWO * _softsign(hidden[neuron])
        outputs[unit] = output


@kernel
def _gather_plugged(norm: np.ndarray, blocks: np.ndarray, plugged: np.ndarray, by_input: np.ndarray) -> int:
    """List the plugged vehicles, and lay their inputs side by side, so that the processor takes several at once."""
    n_inputs, n_plugged = norm.shape[1], 0
    for vehicle in range(plugged.size):
        plugged[n_plugged] = vehicle
        n_plugged += blocks[vehicle * n_inputs] > 0
    for i in range(n_inputs):
        values, of_input = by_input[i], blocks[i:]
        for place in range(n_plugged):
            values[place] = of_input[plugged[place] * np.uint64(n_inputs)]
        for place in range(n_plugged):
            values[place] = _normalised(norm, i, values[place])
    return n_plugged


@kernel
def _run_vehicles(
    weights: Weights,
    candidate: int,
    context: np.ndarray,
    plugged: np.ndarray,
    by_input: np.ndarray,
    outputs: np.ndarray,
) -> None:
    """The last two rows of `by_input` are scratch space."""
    own, totals = weights.vehicle_own[candidate], by_input[-1]
    for neuron in range(own.shape[1]):
        values = by_input[-2] if neuron else totals
        of_context = _dot(weights.vehicle_context[candidate, neuron], context)
        for place in range(plugged.size):
            values[place] = of_context
        for i in range(len(own)):
            weight, inputs = own[i, neuron], by_input[i]
            for place in range(plugged.size):
                values[place] += weight * inputs[place]
        if neuron:
            weight = _TWO * weights.vehicle_output[candidate, neuron - 1]
            for place in range(plugged.size):
                totals[place] += weight * _softsign(values[place])
    for place in range(plugged.size):
        outputs[plugged[place]] = _softsign(totals[place])
