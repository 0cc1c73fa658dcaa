"""An independent XMPP client, driven by JSON lines. It reports stanzas as slixmpp's own plugins parse them."""
import asyncio
import contextlib
import copy
import inspect
import json
import logging
import os
import sys
from datetime import datetime, timezone

logging.disable(logging.CRITICAL)
sys.dont_write_bytecode = True

import slixmpp
from slixmpp.xmlstream import ET, ElementBase

PLUGINS = [4, 12, 30, 45, 54, 60, 66, 84, 85, 92, 115, 163, 184, 199, 202, 203, 249, 280, 308, 333, 334, 359, 380, 444]


def say(message):
    print(json.dumps(message, skipkeys=True, default=lambda value: sorted(value) if isinstance(value, set) else str(value)), flush=True)


def values_of(stanza):
    values = {}
    for name in [*stanza.interfaces, *stanza.loaded_plugins]:
        with contextlib.suppress(Exception):
            value = stanza[name]
            values[name] = values_of(value) if isinstance(value, ElementBase) else value
    return values


def report(stanza):
    if stanza.name in ("message", "presence", "iq"):
        # A copy, because reading a plugin's values can add its element to the stanza.
        say({"stanza": {**values_of(copy.copy(stanza)), "name": stanza.name, "xml": str(stanza)}})
    return stanza


async def evaluate(client, request):
    try:
        result = eval(request["code"], {"c": client, "ET": ET, "JID": slixmpp.JID, "args": request["args"]})
        if inspect.isawaitable(result):
            result = await result
        say({"id": request["id"], "result": result})
    except slixmpp.exceptions.IqError as error:
        say({"id": request["id"], "error": error.condition})
    except Exception as error:
        say({"id": request["id"], "error": repr(error)})


async def main():
    settings = json.loads(os.environ["PEER"])
    client = slixmpp.ClientXMPP(settings["address"], settings["password"])
    client.ca_certs = settings["caFile"]
    client.use_aiodns = False
    client.auto_authorize = True if settings["acceptsContacts"] else None
    client.auto_subscribe = settings["acceptsContacts"]
    for number in PLUGINS:
        client.register_plugin(f"xep_{number:04}")
    # In slixmpp 1.8, both the default time and the writing of its zone raise an exception.
    client["xep_0202"].local_time = lambda _: datetime.now(timezone.utc)
    client["xep_0202"].stanza.EntityTime.set_tzo = lambda self, _: self._set_sub_text("tzo", "+02:00")
    client.add_filter("in", report)
    started = asyncio.Event()
    client.add_event_handler("session_start", lambda _: started.set())
    client.connect(("127.0.0.1", settings["port"]))
    await started.wait()
    await client.get_roster()
    await client["xep_0115"].update_caps(broadcast=False)
    client.send_presence(ppriority=settings["priority"])
    await client["xep_0199"].send_ping(client.boundjid.domain)
    say({"id": 0, "result": client.boundjid.full})

    reader = asyncio.StreamReader(limit=2**24)
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(reader), sys.stdin)
    while line := await reader.readline():
        asyncio.ensure_future(evaluate(client, json.loads(line)))
    await client.disconnect()


asyncio.run(main())
