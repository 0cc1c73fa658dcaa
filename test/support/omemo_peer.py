"""Gives the slixmpp peer OMEMO, by driving python-omemo as an installed program. It trusts every device."""
import asyncio

import oldmemo
import oldmemo.etree as wire
import omemo
from slixmpp.exceptions import IqError
from slixmpp.xmlstream.handler import Callback
from slixmpp.xmlstream.matcher import MatchXPath

NS = "eu.siacs.conversations.axolotl"
LIST = f"{NS}.devicelist"


class Memory(omemo.Storage):
    def __init__(self):
        super().__init__()
        self.values = {}

    async def _load(self, key):
        return omemo.Just(self.values[key]) if key in self.values else omemo.Nothing()

    async def _store(self, key, value):
        self.values[key] = value

    async def _delete(self, key):
        self.values.pop(key, None)


class Omemo:
    def __init__(self, client):
        self.client = client
        self.heard = []
        self.turn = asyncio.Lock()

    async def start(self):
        peer = self

        class Manager(omemo.SessionManager):
            @staticmethod
            async def _upload_bundle(bundle):
                await peer.publish(f"{NS}.bundles:{bundle.device_id}", wire.serialize_bundle(bundle))

            @staticmethod
            async def _download_bundle(namespace, bare_jid, device_id):
                found = await peer.fetch(bare_jid, f"{NS}.bundles:{device_id}")
                if found is None:
                    raise omemo.BundleNotFound()
                return wire.parse_bundle(found, bare_jid, device_id)

            @staticmethod
            async def _delete_bundle(namespace, device_id):
                await peer.client["xep_0060"].delete_node(None, f"{NS}.bundles:{device_id}")

            @staticmethod
            async def _upload_device_list(namespace, device_list):
                await peer.publish(LIST, wire.serialize_device_list(device_list))

            @staticmethod
            async def _download_device_list(namespace, bare_jid):
                found = await peer.fetch(bare_jid, LIST)
                return {} if found is None else wire.parse_device_list(found)

            async def _evaluate_custom_trust_level(self, device):
                return omemo.TrustLevel.TRUSTED

            async def _make_trust_decision(self, undecided, identifier):
                raise omemo.TrustDecisionFailed()

            @staticmethod
            async def _send_message(message, bare_jid):
                peer.transmit(bare_jid, "chat", message)

        storage = Memory()
        self.manager = await Manager.create([oldmemo.Oldmemo(storage)], storage, self.client.boundjid.bare, None, "any")
        await self.manager.after_history_sync()
        path = MatchXPath(f"{{jabber:client}}message/{{{NS}}}encrypted")
        self.client.register_handler(Callback("OMEMO", path, lambda stanza: asyncio.ensure_future(self.receive(stanza))))

    async def fingerprint(self):
        own, _ = await self.manager.get_own_device_information()
        return " ".join(self.manager.format_identity_key(own.identity_key))

    async def say(self, to, text, members):
        async with self.turn:
            for address in members or [to]:
                await self.manager.refresh_device_list(NS, address)
            messages, errors = await self.manager.encrypt(frozenset(members or [to]), {NS: text.encode()})
        if errors:
            raise RuntimeError(errors)
        return self.transmit(to, "groupchat" if members else "chat", next(iter(messages)))

    def transmit(self, to, kind, message):
        stanza = self.client.make_message(to, mtype=kind)
        stanza.xml.append(wire.serialize_message(message))
        stanza.enable("store")
        stanza.send()
        return stanza["id"]

    async def receive(self, stanza):
        own = self.client.boundjid
        # In the tests' rooms a nickname is the first part of its owner's address.
        sender = f"{stanza['from'].resource}@{own.domain}" if stanza["type"] == "groupchat" else stanza["from"].bare
        if sender == own.bare:
            return
        async with self.turn:
            try:
                await self.manager.refresh_device_list(NS, sender)
                message = await wire.parse_message(stanza.xml.find(f"{{{NS}}}encrypted"), sender, own.bare, self.manager)
                plain, _, _ = await self.manager.decrypt(message)
                if plain is not None:
                    self.heard.append(plain.decode())
            except Exception as error:
                self.heard.append(f"failed: {error!r}")

    async def publish(self, node, payload):
        pubsub = self.client["xep_0060"]
        options = self.client["xep_0004"].make_form("submit")
        options.add_field("FORM_TYPE", "hidden", value="http://jabber.org/protocol/pubsub#publish-options")
        options.add_field("pubsub#access_model", value="open")
        await pubsub.publish(None, node, id="current", payload=payload, options=options)

    async def fetch(self, address, node):
        try:
            answer = await self.client["xep_0060"].get_items(address, node)
        except IqError:
            return None
        return next((item["payload"] for item in answer["pubsub"]["items"]), None)


async def start(client):
    client.omemo = Omemo(client)
    await client.omemo.start()
