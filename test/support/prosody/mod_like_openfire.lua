-- Makes Prosody answer as Openfire's source does, where that matters to Mercury.
local st = require "util.stanza";
local PUBSUB = "http://jabber.org/protocol/pubsub";
local MUC_USER = "http://jabber.org/protocol/muc#user";
-- Without its name, it stands for an unknown server that has the same fault and no way round it.
local is_named = module:get_option_boolean("openfire_is_named", true);

if module:get_host_type() == "component" then
  -- A room names the sender by XEP-0033, in what it passes on and in its archive.
  module:hook("muc-occupant-groupchat", function(event)
    if event.occupant and event.room:get_whois() == "anyone" then
      event.stanza:add_direct_child(st.stanza("addresses", { xmlns = "http://jabber.org/protocol/address" })
        :tag("address", { type = "ofrom", jid = event.occupant.jid }));
    end
  end, -1);
  return;
end

if is_named then
  module:hook("iq-get/host/jabber:iq:version:query", function(event)
    event.origin.send(st.reply(event.stanza):query("jabber:iq:version"):text_tag("name", "Openfire"));
    return true;
  end, 100);
end

-- "member" is stored as "outcast". "none" may read, which Prosody calls a member.
module:hook("iq/bare/" .. PUBSUB .. "#owner:pubsub", function(event)
  local list = event.stanza.attr.type == "set" and event.stanza.tags[1]:get_child("affiliations");
  for _, entry in ipairs(list and list.tags or {}) do
    entry.attr.affiliation = ({ member = "outcast", none = is_named and "member" })[entry.attr.affiliation] or entry.attr.affiliation;
  end
end, 100);

for _, namespace in ipairs { PUBSUB, PUBSUB .. "#owner" } do
  module:hook("iq/bare/" .. namespace .. ":pubsub", function(event)
    if tostring(event.stanza):find("<value>max</value>", 1, true) then
      event.origin.send(st.error_reply(event.stanza, "wait", "internal-server-error"));
      return true;
    end
  end, 101);
end

-- A private message reaches one session alone.
module:hook("message/bare", function(event)
  local stanza = event.stanza;
  local user = prosody.bare_sessions[stanza.attr.to];
  if user and user.top_resources and stanza.attr.type == "chat" and stanza:get_child("no-copy", "urn:xmpp:hints") then
    user.top_resources[1].send(stanza);
    return true;
  end
end, -0.5);

local function filter_session(session)
  local filters = require "util.filters";
  local features = {};
  filters.add_filter(session, "stanzas/in", function(stanza)
    local info = stanza.attr.id == "features" and stanza:get_child("query", "http://jabber.org/protocol/disco#info");
    if not info then
      if stanza.name == "presence" and not stanza.attr.to and not stanza.attr.type then
        session.send(st.iq({ type = "get", id = "features", from = module.host }):query("http://jabber.org/protocol/disco#info"));
      end
      return stanza;
    end
    for feature in info:childtags("feature") do features[feature.attr.var] = true; end
  end);
  filters.add_filter(session, "stanzas/out", function(stanza)
    if not st.is_stanza(stanza) then return stanza; end
    -- A subscriber who does not advertise NODE+notify is told nothing.
    local items = stanza:find("{" .. PUBSUB .. "#event}event/items");
    if items and not features[items.attr.node .. "+notify"] then return nil; end
    -- Those with "none" are not listed.
    local list = stanza:find("{" .. PUBSUB .. "#owner}pubsub/affiliations");
    if list then list:maptags(function(entry) return entry.attr.affiliation ~= "member" and entry or nil; end); end
    local archived = stanza:find("{urn:xmpp:mam:2}result/{urn:xmpp:forward:0}forwarded/{jabber:client}message");
    if archived then archived:remove_children("x", MUC_USER); end
    return stanza;
  end, 100);
end
module:hook("resource-bind", function(event) filter_session(event.session); end);
