"""A first frame as a mixed-integer cone program for SCIP, in the perspective formulation.

A link's switch s pays its fee and takes its place, and its beam costs |w|^2 / s. Beams lie in the span of the users'
responses, and each satellite's power is in units of its budget.
"""

import numpy as np


def _pose(channel, limits):
    from pyscipopt import Model, quicksum

    satellites, users = channel.mean.shape
    budget_w, fraction = limits.power_budget_w, limits.handover_fraction
    responses = np.stack([np.linalg.qr(own.conj().T)[1].conj().T for own in channel.response])
    mean, spread = (np.sqrt(budget_w / channel.noise_w) * part for part in (channel.mean, np.sqrt(channel.variance)))
    model = Model()

    def free():
        return model.addVar(lb=None)

    def named(expression):
        model.addCons((variable := free()) == expression)
        return variable

    pairs = list(np.ndindex(satellites, users))
    switch, power = ({pair: model.addVar(vtype=kind, ub=1) for pair in pairs} for kind in "BC")
    gain = {}  # the real and imaginary parts, by satellite, stream and listener
    for satellite, stream in pairs:
        beam = [model.addVar(lb=-1, ub=1) for _ in range(2 * responses.shape[2])]
        model.addCons(quicksum(part * part for part in beam) <= power[satellite, stream] * switch[satellite, stream])
        for user, row in enumerate(responses[satellite]):
            weights = np.r_[row.real, -row.imag], np.r_[row.imag, row.real]
            gain[satellite, stream, user] = [
                named(quicksum(weight * part for weight, part in zip(own, beam, strict=True) if weight))
                for own in weights
            ]
    for satellite in range(satellites):
        model.addCons(quicksum(power[satellite, user] for user in range(users)) <= 1)
        model.addCons(quicksum(switch[satellite, user] for user in range(users)) <= limits.max_users)
    target = 2 ** (limits.min_rate / (1 - fraction)) - 1
    for user in range(users):
        heard = {
            (stream, part): named(quicksum(mean[s, user] * gain[s, stream, user][part] for s in range(satellites)))
            for stream, part in np.ndindex(users, 2)
        }
        signal = heard.pop((user, 0))
        model.chgVarLb(signal, 0)
        model.addCons(heard.pop((user, 1)) == 0)
        scatter = quicksum(spread[s, user] ** 2 * part * part for s, stream in pairs for part in gain[s, stream, user])
        model.addCons(1 + quicksum(part * part for part in heard.values()) + scatter <= signal * signal / target)
        model.addCons(quicksum(switch[satellite, user] for satellite in range(satellites)) >= 1)
    fee = limits.handover_power_w / budget_w
    model.setObjective(quicksum((1 - fraction) * power[pair] + fee * switch[pair] for pair in pairs))
    return model


def bounds_w(channel, limits, times_s):
    """Return the power of SCIP's best plan (inf for none) and its bound, after each of these rising times."""
    model = _pose(channel, limits)
    model.hideOutput()
    found = []
    for time_s in times_s:
        model.setParam("limits/time", time_s)
        model.optimize()
        best = model.getPrimalbound() if model.getNSols() else np.inf
        found.append((best * limits.power_budget_w, max(model.getDualbound(), 0) * limits.power_budget_w))
    return found
