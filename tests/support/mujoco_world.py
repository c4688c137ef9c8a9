"""A head, a camera and targets whose geometry, optics and dynamics are MuJoCo's and not ours."""

import math
import os
from collections import deque

import numpy as np
from closed_loop import DELAY, FPS, TICKS_A_FRAME, angle_between, direction

os.environ.setdefault("MUJOCO_GL", "osmesa")
import mujoco

DISTANCE = 2.0  # metres to the targets
COLOURS = ("0.9 0.1 0.1", "0.95 0.8 0.1", "0.1 0.3 0.9", "0.8 0.2 0.8", "0.1 0.75 0.2")
# The camera sits 3 cm ahead of the joints and 2 cm above, which the settings do not say, and looks 5 degrees
# down, which they do. MuJoCo's cameras look along -z with y up.
MOUNT = {"camera.pitch_deg": 5}
MODEL = """
<mujoco>
  <option timestep="{step}" gravity="0 0 0" integrator="implicitfast"/>
  <default><geom contype="0" conaffinity="0"/></default>
  <visual>
    <headlight ambient="0.8 0.8 0.8" diffuse="0.2 0.2 0.2" specular="0 0 0"/>
    <quality offsamples="0" shadowsize="0" numslices="16" numstacks="8"/>
  </visual>
  <asset>
    <texture name="plaster" type="2d" builtin="flat" rgb1="0.55 0.55 0.52" width="128" height="128"
             mark="random" random="0.4" markrgb="0.6 0.6 0.57"/>
    <material name="plaster" texture="plaster"/>
  </asset>
  <worldbody>
    <geom type="plane" size="6 6 6" pos="3 0 0" zaxis="-1 0 0" material="plaster"/>
    <geom type="plane" size="6 6 6" pos="0 3 0" zaxis="0 -1 0" material="plaster"/>
    <geom type="plane" size="6 6 6" pos="0 -3 0" zaxis="0 1 0" material="plaster"/>
    <geom type="plane" size="6 6 6" pos="-3 0 0" zaxis="1 0 0" material="plaster"/>
    <body>
      <joint name="pan" axis="0 0 1"/><geom size="0.005" mass="0.01"/>
      <body>
        <joint name="tilt" axis="0 1 0"/>
        <inertial pos="0 0 0" mass="0.3" diaginertia="0.001 0.001 0.001"/>
        <body euler="0 5 0"><camera name="eye" pos="0.03 0 0.02" xyaxes="0 -1 0 0 0 1" fovy="{fovy}"/></body>
      </body>
    </body>
    {targets}
  </worldbody>
  <actuator><position joint="pan" kp="3" kv="0.11"/><position joint="tilt" kp="3" kv="0.11"/></actuator>
</mujoco>
"""


class MujocoWorld:
    def __init__(self, settings, paths):
        width, height = settings.camera.width, settings.camera.height
        fovy = 2 * math.degrees(math.atan(math.tan(math.radians(30)) * height / width))
        targets = "".join(
            f'<body mocap="true"><geom size="0.09" rgba="{colour} 1"/></body>'
            for colour in COLOURS[: len(paths)]
        )
        self._model = mujoco.MjModel.from_xml_string(MODEL.format(step=1 / 600, fovy=fovy, targets=targets))
        self._data, self._past = mujoco.MjData(self._model), mujoco.MjData(self._model)
        self._renderer = mujoco.Renderer(self._model, height, width)
        self._states = deque(maxlen=round(DELAY * FPS * TICKS_A_FRAME) + 1)
        self.head, self._paths = self, paths
        self.advance(0.0)

    def advance(self, now):
        self.now = now
        while self._data.time < now - 1e-9:
            mujoco.mj_step(self._model, self._data)
        for index, path in enumerate(self._paths):
            self._data.mocap_pos[index] = DISTANCE * direction(*path(now)) if path(now) else (0, 0, -50)
        mujoco.mj_forward(self._model, self._data)
        self._states.append((self._data.qpos.copy(), self._data.mocap_pos.copy()))

    def frame(self):
        self._past.qpos[:], self._past.mocap_pos[:] = self._states[0]
        mujoco.mj_forward(self._model, self._past)
        self._renderer.update_scene(self._past, "eye")
        return np.ascontiguousarray(self._renderer.render()[..., ::-1])

    def errors(self):
        eye = self._data.camera("eye")
        return [angle_between(-eye.xmat[2::3], target - eye.xpos) for target in self._data.mocap_pos]

    def read(self):
        return tuple(self._data.qpos)

    def move(self, pan, tilt):
        self._data.ctrl[:] = pan, tilt

    def close(self):
        self._renderer.close()
