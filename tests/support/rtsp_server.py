"""GStreamer's RTSP server on a loopback port, run as a script by Debian's own Python."""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

Gst.init(None)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=sys.argv[1])
factory = GstRtspServer.RTSPMediaFactory()
caps = "video/x-raw,format=I420,width=160,height=120,framerate=30/1"
source = f"videotestsrc is-live=true pattern={sys.argv[2]} ! {caps}"
factory.set_launch(f"( {source} ! jpegenc ! rtpjpegpay name=pay0 )")
server.get_mount_points().add_factory("/video", factory)
server.attach(None)
print("ready", flush=True)
GLib.MainLoop().run()
