"""Help for people who write models: a language server, highlighting and typeset equations."""
