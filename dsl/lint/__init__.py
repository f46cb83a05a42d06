"""`gridlang lint`: checks of a model and of its data."""
