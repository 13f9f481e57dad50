"""Prints each alert once, after checking its signature: WEBHOOK_SECRET=whsec_... python3 receiver.py PORT"""
import base64
import hmac
import json
import os
import sys
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

KEY = base64.b64decode(os.environ["WEBHOOK_SECRET"].removeprefix("whsec_"))
TOLERANCE_SECONDS = 300
seen: set[str] = set()


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        delivery, stamp, signature = (self.headers.get(f"webhook-{part}", "") for part in ("id", "timestamp", "signature"))
        expected = b"v1," + base64.b64encode(hmac.digest(KEY, f"{delivery}.{stamp}.".encode() + body, "sha256"))
        # While a secret is being rotated there is one signature for each secret.
        signed = any(hmac.compare_digest(expected, one.encode()) for one in signature.split())
        genuine = signed and abs(time.time() - int(stamp)) < TOLERANCE_SECONDS
        if genuine and delivery not in seen:
            seen.add(delivery)
            print(json.loads(body)["text"], flush=True)
        self.send_response(204 if genuine else 401)
        self.end_headers()


HTTPServer(("127.0.0.1", int(sys.argv[1])), Receiver).serve_forever()
