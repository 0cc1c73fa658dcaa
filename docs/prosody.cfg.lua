-- Prosody 0.12 for a team that uses Mercury. Replace example.org, and put its certificate in the certs folder.
certificates = "certs"
authentication = "internal_hashed"
c2s_require_encryption = true
allow_registration = false

modules_enabled = {
  "roster", "saslauth", "tls", "disco", "ping",
  "pep", -- checkouts, the conflict radar, avatars and read state
  "mam", -- history, and events that a device missed
  "smacks", -- a cut link resumes with nothing lost
  "carbons", -- an account's devices stay in step
  "blocklist", "bookmarks", "private", "vcard4", "vcard_legacy",
  "register", -- lets users change their password
  "limits",
}
modules_disabled = { "s2s" } -- a closed network talks to no other server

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
