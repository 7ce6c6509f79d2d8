"""Steps 1-7 as the paper prints them, with a scan of every cell in every iteration.

It shares no code with the package, and favours obviousness over speed.
"""

import math

import numpy as np


def trials(f, bounds, *, estimate, partition, r, C, xi, eps, maxfun=math.inf):
    """The points that the method evaluates, in order."""
    made = []

    def trial(x):
        made.append(x)
        return f(np.array(x))

    def slope(D):
        return abs(D["fa"] - D["fb"]) / math.dist(D["a"], D["b"])

    n = len(bounds)
    a, b = tuple(float(low) for low, _ in bounds), tuple(float(high) for _, high in bounds)
    cells = [{"a": a, "b": b, "fa": trial(a), "fb": trial(b), "length": math.dist(a, b)}]
    cells[0]["lambda"] = slope(cells[0])
    l = 1
    while True:
        # Step 1
        mu = max(D["lambda"] for D in cells)
        d_max = max(D["length"] for D in cells)
        R = []
        for D in cells:
            gamma = mu * D["length"] / d_max
            K = (r + C / l) * (max(D["lambda"], gamma, xi) if estimate == "local" else max(mu, xi))
            R.append(0.5 * (K * D["length"] - D["fa"] - D["fb"]))

        # Step 2
        t = R.index(max(R))
        Dt = cells[t]
        at, bt = Dt["a"], Dt["b"]

        # Step 3
        if not Dt["length"] > eps * math.dist(a, b):
            return made

        # Step 4
        K_hat = (4 + C / l) * max(mu, xi)
        shift = (Dt["fb"] - Dt["fa"]) / (2 * K_hat)
        x = [(at[j] + bt[j]) / 2 - shift * ((bt[j] - at[j]) / Dt["length"]) for j in range(n)]

        # Step 5
        if partition == "bisection":
            edges = [bt[j] - at[j] for j in range(n)]
            cut = edges.index(max(edges))
            new = [
                {"a": at, "b": tuple(x[j] if j == cut else bt[j] for j in range(n))},
                {"a": tuple(x[j] if j == cut else at[j] for j in range(n)), "b": bt},
            ]
        else:
            new = []
            for number in range(2**n):
                upper = [number >> j & 1 for j in range(n)]
                low = tuple(x[j] if upper[j] else at[j] for j in range(n))
                high = tuple(bt[j] if upper[j] else x[j] for j in range(n))
                new.append({"a": low, "b": high})

        # Step 6
        known = {at: Dt["fa"], bt: Dt["fb"]}
        s = len({D[end] for D in new for end in "ab"} - set(known))
        if len(made) + s > maxfun:
            return made
        for D in new:
            for end in "ab":
                if D[end] not in known:
                    known[D[end]] = trial(D[end])
                D["f" + end] = known[D[end]]

        # Step 7
        steepest = max(slope(Dt), max(slope(D) for D in new))
        for D in new:
            D["lambda"], D["length"] = steepest, math.dist(D["a"], D["b"])
        cells[t] = new[0]
        cells += new[1:]
        l += 1
