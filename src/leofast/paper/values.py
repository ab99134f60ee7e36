"""The values plotted in Figures 4 to 8 of the paper.

Zhang, Lagunas, Chatzinotas and Al-Naffouri, "Handover-Aware Power Minimization for Networked LEO Satellite
Communications", arXiv:2603.07434. Its proposed method is listed as `reweighted`.
"""

FRAMES = (1, 2, 3, 4, 5, 6)
MIN_RATES = (0.0001, 0.0005, 0.001, 0.01, 0.02, 0.06, 0.1, 0.14, 0.18, 0.2)
USER_COUNTS = (8, 10, 12, 14, 16)
SATELLITE_COUNTS = (4, 5, 6, 7, 8, 9, 10)
HANDOVER_POWERS_DBM = (40.0, 45.0, 50.0, 55.0, 60.0)

SERVING_SETS = (
    (237, 264, 265, 291, 292, 535, 562, 563),
    (237, 264, 291, 292, 535, 562, 563, 590),
    (236, 237, 264, 291, 535, 562, 563, 590),
    (236, 263, 264, 291, 535, 562, 563, 590),
    (236, 263, 264, 291, 534, 535, 562, 563),
    (236, 263, 264, 291, 534, 535, 562, 589),
)
"""Figure 4a, frame by frame."""

CURVES: dict[str, dict[str, tuple[float | None, ...]]] = {
    "4b": {  # kW, over FRAMES
        "reweighted": (17.0088, 21.1952, 21.5799, 22.3352, 22.5984, 16.3107),
        "distance": (27.9431, 22.3097, 21.6846, 28.0825, 26.6582, 21.8314),
        "correlation": (23.1538, 29.2987, 28.2319, None, 29.1721, 20.8666),
        "distance-mrt": (26.9505, 37.9886, None, None, None, None),
        "correlation-mrt": (28.1544, None, None, None, None, None),
    },
    "5a": {  # kW, over MIN_RATES
        "reweighted": (0.0344329, 0.171821, 0.342345, 3.45481, 6.98131, 21.3199, 36.8583, 55.5945, 72.1314, 75.4683),
        "distance": (0.0498954, 0.249542, 0.498999, 4.54805, 9.1659, 27.7817, 45.9839, 62.103, None, None),
        "correlation": (0.0464484, 0.232985, 0.465861, 4.67052, 9.41524, 27.4007, 54.1712, None, None, None),
        "random": (0.2228, 0.902358, 2.23378, 13.8899, 29.1232, 52.1775, None, None, None, None),
        "distance-mrt": (0.056518, 0.282716, 0.565263, 5.68509, 11.4647, 32.8021, None, None, None, None),
        "correlation-mrt": (0.219212, 1.11811, 2.23925, 6.55249, 13.2021, 34.0477, None, None, None, None),
        "random-mrt": (0.650007, 2.94169, 6.77388, 37.6478, None, None, None, None, None, None),
    },
    "5b": {  # feasible share
        "reweighted": (0.95, 0.95, 0.95, 1, 1, 1, 1, 1, 0.4, 0.05),
        "distance": (1, 1, 1, 0.95, 0.95, 0.85, 0.4, 0.25, 0, 0),
        "correlation": (1, 1, 1, 1, 1, 0.65, 0.05, 0, 0, 0),
        "random": (1, 1, 1, 0.6, 0.5, 0.1, 0, 0, 0, 0),
        "distance-mrt": (1, 1, 1, 1, 1, 0.25, 0, 0, 0, 0),
        "correlation-mrt": (1, 1, 1, 0.55, 0.55, 0.15, 0, 0, 0, 0),
        "random-mrt": (1, 1, 1, 0.1, 0, 0, 0, 0, 0, 0),
    },
    "6a": {  # kW, over USER_COUNTS
        "reweighted": (9.04699, 13.0174, 17.6583, 22.5417, 29.0924),
        "distance": (11.264, 16.4793, 23.4878, 24.0552, 28.5045),
        "correlation": (12.4906, 18.0657, 23.5948, 28.6593, 33.3034),
        "random": (22.9261, 39.106, 62.193, None, None),
        "distance-mrt": (17.4088, 22.9748, 27.5404, 30.6635, 34.0449),
        "correlation-mrt": (None, None, 29.2301, 32.5888, 37.4955),
    },
    "6b": {  # feasible share
        "reweighted": (1, 1, 1, 0.95, 0.95),
        "distance": (1, 0.95, 0.95, 0.6, 0.5),
        "correlation": (1, 1, 0.85, 0.7, 0.6),
        "random": (0.8, 0.6, 0.05, 0, 0),
        "distance-mrt": (0.85, 0.5, 0.35, 0.3, 0.2),
        "correlation-mrt": (0, 0, 0.2, 0.2, 0.2),
    },
    "7a": {  # kW, over SATELLITE_COUNTS
        "reweighted": (31.4856, 30.6051, 23.8199, 19.9372, 17.6419, 16.0602, 15.1092),
        "distance": (None, 32.4029, 29.3999, 24.311, 23.4632, 20.3542, 18.7231),
        "correlation": (30.8528, 31.1964, 27.5284, 24.9238, 23.4615, 22.3404, 21.9566),
        "random": (None, None, 46.399, None, 59.2948, 56.2186, 59.7242),
        "distance-mrt": (None, 32.0296, 25.3908, 27.6674, 27.4977, 26.1833, 25.9156),
        "correlation-mrt": (None, None, 27.146, 28.0511, 29.2245, 30.4201, 30.1634),
    },
    "7b": {  # feasible share
        "reweighted": (0.35, 0.7, 0.9, 1, 1, 1, 1),
        "distance": (0, 0.1, 0.35, 0.65, 0.95, 0.95, 1),
        "correlation": (0.3, 0.55, 0.8, 0.85, 0.85, 0.9, 0.95),
        "random": (0, 0, 0.05, 0, 0.05, 0.25, 0.4),
        "distance-mrt": (0, 0.05, 0.1, 0.3, 0.35, 0.45, 0.55),
        "correlation-mrt": (0, 0, 0.05, 0.2, 0.2, 0.35, 0.2),
    },
    "8a": {  # kW, over HANDOVER_POWERS_DBM
        "reweighted": (17.9418, 18.8396, 19.999, 22.665, 27.3392),
        "distance": (24.1162, 24.2658, 24.7656, 26.2524, 30.887),
        "correlation": (25.3523, 27.1064, 25.9945, 27.6775, 32.7984),
        "random": (49.76, 48.4417, None, None, None),
    },
    "8b": {  # handovers per frame
        "reweighted": (9.8, 8.2, 7, 6.2, 6.2),
        "distance": (8.2, 8.2, 8.2, 8.2, 8.2),
        "correlation": (9, 9, 9, 9, 9),
        "random": (23.4, 22.2, 22.6, 23.4, 21.6),
    },
}
"""By panel and method; None where the paper found no plan. A method that a panel does not draw is absent."""
