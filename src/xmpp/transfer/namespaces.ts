/** Each is also advertised as a feature. */
export const NS = {
  jingle: 'urn:xmpp:jingle:1',
  jingleFile: 'urn:xmpp:jingle:apps:file-transfer:5',
  jingleRelay: 'urn:xmpp:jingle:transports:s5b:1',
  jingleInBand: 'urn:xmpp:jingle:transports:ibb:1',
  hashes: 'urn:xmpp:hashes:2',
  sha256: 'urn:xmpp:hash-function-text-names:sha-256',
  initiation: 'http://jabber.org/protocol/si',
  initiationFile: 'http://jabber.org/protocol/si/profile/file-transfer',
  bytestreams: 'http://jabber.org/protocol/bytestreams',
  inBand: 'http://jabber.org/protocol/ibb',
  relayKey: 'urn:mercury:relay-key:0',
};
