-- Makes a room service describe itself as a gateway to IRC does.
local st = require "util.stanza";
local INFO = "http://jabber.org/protocol/disco#info";

module:hook("iq-get/host/" .. INFO .. ":query", function(event)
  if module.host:find("irc") then
    event.origin.send(st.reply(event.stanza):query(INFO)
      :tag("identity", { category = "conference", type = "irc" }):up()
      :tag("feature", { var = "http://jabber.org/protocol/muc" }));
    return true;
  end
end, 100);
