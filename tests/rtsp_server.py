"""A camera on loopback, by GStreamer's RTSP server. Debian's own Python runs this, since only that has GStreamer.

    rtsp_server.py PORT FILE

The paths /g711, /aac and /opus play FILE beside a picture, /video has the picture alone, and all need LOGIN.
"""

import sys

LOGIN = ("parent", "s3cret/@word")
PICTURE = "videotestsrc is-live=1 ! video/x-raw,format=I420,width=64,height=48 ! jpegenc ! rtpjpegpay name=pay0"
CODECS = {
    "g711": "audio/x-raw,rate=8000 ! alawenc ! rtppcmapay",
    "aac": "audio/x-raw,rate=16000 ! avenc_aac ! rtpmp4gpay pt=97",
    "opus": "audio/x-raw,rate=48000 ! opusenc ! rtpopuspay pt=97",
}


def main(port, path):
    import gi

    gi.require_versions({"Gst": "1.0", "GstRtspServer": "1.0"})
    from gi.repository import GLib, Gst, GstRtspServer

    Gst.init(None)
    server, auth = GstRtspServer.RTSPServer(address="127.0.0.1", service=port), GstRtspServer.RTSPAuth()
    token = GstRtspServer.RTSPToken()
    token.set_string("media.factory.role", "parent")
    auth.add_basic(GstRtspServer.RTSPAuth.make_basic(*LOGIN), token)
    server.set_auth(auth)
    sound = f'filesrc location="{path}" ! wavparse ! audioconvert ! audioresample'
    launches = {name: f"{PICTURE} {sound} ! {codec} name=pay1" for name, codec in CODECS.items()}
    for name, launch in (launches | {"video": PICTURE}).items():
        factory, rights = GstRtspServer.RTSPMediaFactory(), GstRtspServer.RTSPPermissions()
        factory.set_launch(f"( {launch} )")
        for right in ("access", "construct"):
            rights.add_permission_for_role("parent", f"media.factory.{right}", True)
        factory.set_permissions(rights)
        server.get_mount_points().add_factory(f"/{name}", factory)
    assert server.attach(None), "the port is taken"
    print("ready", flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main(*sys.argv[1:])
