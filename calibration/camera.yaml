# An example of `camera.calibration`: a made-up 640x480 webcam of about 63 degrees.
# `rtattn calibrate camera` writes such a file for your own.
image_width: 640
image_height: 480
camera_name: camera
camera_matrix:
  rows: 3
  cols: 3
  data: [530.0, 0.0, 321.0, 0.0, 530.0, 238.0, 0.0, 0.0, 1.0]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.08, 0.03, 0.0, 0.0, 0.0]
rectification_matrix:
  rows: 3
  cols: 3
  data: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
projection_matrix:
  rows: 3
  cols: 4
  data: [530.0, 0.0, 321.0, 0.0, 0.0, 530.0, 238.0, 0.0, 0.0, 0.0, 1.0, 0.0]
