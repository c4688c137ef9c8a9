"""The five classic models, one folder each: its network, its selector and its experiment.

The stages load a paper's parts by name, and only when a setting asks for them.
"""

NAMES = ("itti-koch", "quiles", "walther", "wilson-cowan", "saim")
