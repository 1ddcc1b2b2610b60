"""Serve the page and its API.

A request passes through server (sockets and threads), protocol (cheroot), site (Bottle and the guard), and then one of
the modules that add routes: api, streams, alerts, baby, voice, settings, review. service ties them to the daemon. The
page itself is in static/, and begins at page.js.
"""
