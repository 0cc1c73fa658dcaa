-- Prosody 0.12 or 13 for a team that uses Mercury. The certificate of example.org is in the certs folder.
certificates = "certs"
authentication = "internal_hashed"
c2s_require_encryption = true

modules_enabled = {
  "roster", "saslauth", "tls", "disco", "ping",
  "pep", -- checkouts, the conflict radar, avatars and read state
  "mam", -- history, and events that a device missed
  "smacks", -- a cut link resumes with nothing lost
  "carbons", -- an account's devices stay in step
  "blocklist", "bookmarks", "private", "vcard4", "vcard_legacy",
  "register", -- lets users change their password
  "invites", "invites_adhoc", "invites_register", -- an account needs an invitation
  "limits",
}
modules_disabled = { "s2s" } -- a closed network talks to no other server

allow_registration = false
allow_user_invites = true -- every member may invite
invite_expiry = 7 * 24 * 60 * 60

limits = { c2s = { rate = "10kb/s" } }
archive_expires_after = "1y"
max_archive_query_results = 250

VirtualHost "example.org"

Component "conference.example.org" "muc"
modules_enabled = { "muc_mam" }
restrict_room_creation = "local"
muc_log_expires_after = "1y"

Component "upload.example.org" "http_file_share"
http_file_share_size_limit = 16 * 1024 * 1024

Component "proxy.example.org" "proxy65" -- carries larger files from one member to another
