"""The papers' experiments on generated stimuli: one module a preset, each with a `run(trial)`."""

NAMES = ("itti-koch", "quiles", "walther", "wilson-cowan", "saim")
