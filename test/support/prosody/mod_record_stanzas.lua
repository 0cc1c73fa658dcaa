-- With a debug log, Prosody then writes down every stanza: all that its operator could read.
module:depends("stanza_debug")
