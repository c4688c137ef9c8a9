"""Where frames come from: a camera, a video, images, a network stream or the built-in scene."""
