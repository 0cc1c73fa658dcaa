"""Gives the client `c` of peer.py slixmpp's own stream initiation, as `c.files`."""
import asyncio
import base64
import hashlib
import uuid

from slixmpp import JID
from slixmpp.xmlstream.handler import CoroutineCallback
from slixmpp.xmlstream.matcher import StanzaPath

IN_BAND = "http://jabber.org/protocol/ibb"


class Files:
    def __init__(self, client):
        self.client = client
        self.chunks = []
        self.ended = asyncio.Event()
        for name in ("xep_0047", "xep_0065", "xep_0095", "xep_0096"):
            client.register_plugin(name)
        self.initiation = client["xep_0095"]
        # slixmpp 1.8 registers this coroutine as a plain callback, and so never runs it.
        client.remove_handler("SI Request")
        client.register_handler(CoroutineCallback("SI Request", StanzaPath("iq@type=set/si"), self.initiation._handle_request))
        client.add_event_handler("si_request", self.accept)
        client.add_event_handler("socks5_data", self.chunks.append)
        client.add_event_handler("ibb_stream_data", lambda stream: self.chunks.append(stream.read()))
        for event in ("socks5_closed", "ibb_stream_end"):
            client.add_event_handler(event, lambda _: self.ended.set())

    def take_by(self, method):
        for other in list(self.initiation._methods):
            if other != method:
                self.initiation.unregister_method(other)

    async def accept(self, iq):
        await self.initiation.accept(iq["from"], iq["si"]["id"])

    async def received(self):
        await self.ended.wait()
        return base64.b64encode(b"".join(self.chunks)).decode()

    async def offer(self, to, method, text, md5=None):
        data, sid = base64.b64decode(text), uuid.uuid4().hex
        await self.client["xep_0096"].request_file_transfer(
            JID(to), sid=sid, name="theirs.bin", size=len(data), hash=md5 or hashlib.md5(data).hexdigest(), methods=[{"value": method}]
        )
        return sid

    async def send(self, to, method, text, md5=None):
        sid = await self.offer(to, method, text, md5)
        if method == IN_BAND:
            stream = await self.client["xep_0047"].open_stream(JID(to), sid=sid)
            await stream.sendall(base64.b64decode(text))
            await stream.close()
        else:
            stream = await self.client["xep_0065"].handshake(JID(to), sid=sid)
            await stream.write(base64.b64decode(text))
            stream.transport.write_eof()


c.files = Files(c)
