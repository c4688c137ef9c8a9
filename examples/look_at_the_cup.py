"""Tell a running head to look at the cup, and wait until it does or has searched the whole room.

    rtattn models install                          # once, for the detector
    rtattn run --config launch/robot-head.toml     # in one terminal
    python examples/look_at_the_cup.py             # in another; name a kind to look for something else

The simulated room has no cup. Try `kite`, which is what the detector takes its toys for.
"""

import math
import sys

import rtattn

ARRIVED = math.radians(2)  # the head counts as there once it is this near to its aim


def look_at(kind: str) -> bool:
    with rtattn.connect() as run:
        run.release()  # a head that follows something does not search
        run.look_for(kind)
        for focus in run.focus():
            if focus.pose is None:
                raise SystemExit("This run has no head: start it with --config launch/robot-head.toml.")
            if focus.object and focus.object.kind == kind and focus.aim:
                if math.dist(focus.pose, focus.aim) < ARRIVED:
                    run.follow(focus.object.id)  # stay on it, until `run.release()`
                    pan, tilt = map(math.degrees, focus.aim)
                    print(f"Looking at the {kind}, at pan {pan:.0f} and tilt {tilt:.0f} degrees.")
                    return True
            elif focus.frame % 15 == 0 and kind in run.not_found():  # asking takes a frame, so ask seldom
                print(f"There is no {kind} in the room.")
                return False
    raise SystemExit("The run ended first.")


try:
    sys.exit(0 if look_at(sys.argv[1].lower() if len(sys.argv) > 1 else "cup") else 1)
except rtattn.RtattnError as error:
    raise SystemExit(str(error)) from None
